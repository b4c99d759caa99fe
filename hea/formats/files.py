"""Bytes in and out: bounded reads, and writes that never leave half a file."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from hea.errors import InputError, quoted
from hea.utilities import size_limits

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int = size_limits.FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe or a device reports no size, so the read is bounded too.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size or limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:  # a null character
        raise InputError(f"{quoted(str(path))}: no file has this name ({error}).") from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path}: the file is over the limit of {limit // 2**20} MiB. Is it the right one?"
        )
    return data


def write_atomically(path: PathLike, content: bytes | str) -> None:
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:  # name the file that was wanted, and not its draft
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        write_atomically(folder / name, content)


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or is one of `inputs`."""
    target = Path(path)
    try:
        if target.exists():
            if not target.is_file():
                raise InputError(f"{path}: this is a folder or a device. Name a file.")
            if any(os.path.exists(other) and target.samefile(other) for other in inputs):
                raise InputError(
                    f"{path}: writing here would overwrite an input. Choose another name."
                )
            open(target, "ab").close()
        tempfile.TemporaryFile(dir=Path(os.path.realpath(target)).parent).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose a writable folder that exists."
        ) from None


def make_folder(path: PathLike) -> Path:
    try:
        os.makedirs(path, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be used as a folder ({error.strerror}). Choose another."
        ) from None
    return Path(path).absolute()
