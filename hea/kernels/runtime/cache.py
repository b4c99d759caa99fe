"""The disk cache of compiled kernels, which any number of processes may share.

numba's own cache has two gaps. It notices edits to a function's own file only, so a caller in
another file would go on running the old callee. Here the folder is therefore named after a hash
of all kernel sources. It also has no lock, so processes that start together all compile the same
kernels, and can overwrite each other's files. Here only one process at a time compiles.

All locks are `flock` locks, which the system releases however their holder ends.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock

from hea.utilities.folders import cache_root

if sys.platform != "win32":
    import fcntl

config: Any = numba.config

#: The numba event that is raised when a kernel is not in the cache, before any wait for the lock.
CACHE_MISS_EVENT = "hea:cache_miss"

_HASH_DIGITS = 16
_FOLDER_PATTERN = "kernels-" + "[0-9a-f]" * _HASH_DIGITS
#: Each process that uses a folder touches this file at its start, and holds a shared lock on it.
_USAGE_FILE = "last-used"
#: The process that compiles holds an exclusive lock on this file.
_COMPILATION_FILE = "compilation.lock"
#: A folder is removed when no process has started with it for this long, and none is using it.
_UNUSED_SECONDS = 30 * 24 * 3600
#: The modules outside `hea/kernels` from which compiled code takes a function, a record or a
#: constant. A test checks that the list is complete.
_COMPILED_MODULES = (
    *("model/geometry", "model/speeds", "model/tolerance"),
    *("model/vehicles/fleet", "model/vehicles/fuel_curves"),
    *("solution/charges", "solution/listed_route", "solution/paces", "solution/tours"),
    *("trials/expert/table", "trials/variants", "utilities/size_limits"),
)


def _sources() -> list[Path]:
    """Return the files whose code or constants are compiled into kernels."""
    package = Path(__file__).parents[2]
    others = [package / f"{name}.py" for name in _COMPILED_MODULES]
    return sorted([*(package / "kernels").rglob("*.py"), *others])


def _folder_name() -> str:
    """Return a name that changes with the sources, the compiler and the model of CPU."""
    cpu = config.CPU_NAME or get_host_cpu_name()
    compiler = f"{numba.__version__} {config.BOUNDSCHECK} {int(config.OPT)}"
    digest = hashlib.sha256(f"{compiler} {cpu}".encode())
    for source in _sources():
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()[:_HASH_DIGITS]}"


def _open_lock_file(path: Path) -> int:
    # NFS needs read access for a shared lock, and write access for an exclusive one.
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _lock(descriptor: int, *, shared: bool = False, wait: bool = True) -> bool:
    """Lock an open file. Return False if it is taken, or if its file system has no locks."""
    if sys.platform == "win32":
        return False
    mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    try:
        fcntl.flock(descriptor, mode if wait else mode | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def claim_folder(folder: Path) -> Path | None:
    """Create a cache folder if need be, and mark it as in use until this process ends.

    Return None if it cannot be written, in which case every start must compile.
    """
    usage_file = folder / _USAGE_FILE
    try:
        is_new = not usage_file.exists()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        _lock(_open_lock_file(usage_file), shared=True)  # never closed, so that the lock lasts
        os.utime(usage_file)
    except OSError:
        return None
    if is_new:  # the cache grows only now, so other starts need not pay for the search
        _remove_unused_folders(folder.parent)
    return folder


def _remove_unused_folders(root: Path) -> None:
    """Remove the kernel folders in `root` that have long been unused.

    `root` may hold anything else. A kernel folder is known by both its name and its usage file.
    """
    for folder in root.glob(_FOLDER_PATTERN):
        usage_file = folder / _USAGE_FILE
        with suppress(OSError), ExitStack() as stack:
            if folder.is_symlink() or time.time() - usage_file.stat().st_mtime < _UNUSED_SECONDS:
                continue
            descriptor = _open_lock_file(usage_file)
            stack.callback(os.close, descriptor)
            if _lock(descriptor, wait=False):
                shutil.rmtree(folder, ignore_errors=True)


#: Where this process keeps its kernels, or None if it has no writable cache.
CACHE_FOLDER = claim_folder(cache_root() / _folder_name())


class _CompilationLock:
    """The lock that lets one process at a time compile into a cache folder."""

    #: Whether this process is compiling. A kernel's callees are compiled under its lock.
    is_held = False

    @contextmanager
    def hold(self, folder: Path) -> Iterator[None]:
        """Wait for the lock and hold it. Where there can be no lock, go on without one."""
        with ExitStack() as stack:
            with suppress(OSError):
                descriptor = _open_lock_file(folder / _COMPILATION_FILE)
                stack.callback(os.close, descriptor)
                _lock(descriptor)
            self.is_held = True
            try:
                yield
            finally:
                self.is_held = False


_compilation_lock = _CompilationLock()


class _CacheMiss(Exception):
    """A kernel must be compiled, and this process does not hold the compilation lock."""


class _Locator(caching.UserProvidedCacheLocator):
    """Says where a kernel's files are.

    numba would name the folder after the source's path. Here it is named after the module, so that
    every installation of the same sources finds the same compiled code.
    """

    def __init__(self, function: Any, source: str) -> None:
        super().__init__(function, source)
        self._cache_path = f"{CACHE_FOLDER}/{function.__module__}"

    @classmethod
    def from_function(cls, function: Any, source: str) -> _Locator:
        return cls(function, source)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):
    """numba's cache for one kernel: an index file, and a data file for each signature."""

    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba numbers its data files. Two writers can pick the same number, which leaves one
        # variant's code under the other's signature. Unique names rule that out even on a shared
        # file system whose locks do not reach other machines.
        prefix = self._impl.filename_base
        self._cache_file._data_name = lambda number: f"{prefix}.{uuid.uuid4().hex}.nbc"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # numba's version of this method first imports its whole library, for half a second.
        # Cached kernels call none of it.
        compiled = self._load_overload(signature, target_context)
        if compiled is None and not _compilation_lock.is_held:
            raise _CacheMiss
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk only makes the next start compile again
            super().save_overload(signature, compiled)


def enable_caching(dispatcher: Any) -> None:
    """Make a numba dispatcher load from the cache, and compile only under the lock.

    Loading takes no lock, so a warm start never waits for a process that is compiling.
    """
    if CACHE_FOLDER is None:
        return
    folder = CACHE_FOLDER
    dispatcher._cache = _KernelCache(dispatcher.py_func)
    load_or_compile = dispatcher.compile

    def load_or_compile_under_lock(signature: Any) -> Any:
        with global_compiler_lock:  # numba's lock between threads, which also guards `is_held`
            with suppress(_CacheMiss):
                return load_or_compile(signature)
            with event.trigger_event(CACHE_MISS_EVENT), _compilation_lock.hold(folder):
                # This looks in the cache again, as the last holder may have compiled the kernel.
                return load_or_compile(signature)

    dispatcher.compile = load_or_compile_under_lock
