"""The zip archive of XML parts that an .xlsx or .ods file is, opened with guards against bombs."""

from __future__ import annotations

import io
import zipfile

from defusedxml.ElementTree import iterparse

from hea.formats.tabular.opening.stored_sheets import check_bytes
from hea.utilities import size_limits


class Archive:
    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.lower(): part for part in self._zip.infolist()}
        self.check_size(*self._parts, limit=size_limits.UNPACKED_WORKBOOK_BYTES)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def check_size(self, *names: str, limit: int) -> None:
        """Refuse the workbook if these parts together unpack to more than `limit` bytes."""
        size = sum(self._part(name).file_size for name in names)
        check_bytes("the workbook unpacks to", size, limit)

    def read(self, name: str) -> bytes:
        part = self._part(name)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is packed in a way that no spreadsheet program uses")
        with self._zip.open(part) as file:
            return file.read(part.file_size + 1)  # unpacks no more, even if that size is false

    def xml(self, name: str) -> bytes:
        """Return a part that any XML parser may be given, because it defines no entities."""
        content = self.read(name)
        next(iterparse(io.BytesIO(content), ("start",), forbid_dtd=True))
        return content

    def _part(self, name: str) -> zipfile.ZipInfo:
        if name not in self:
            raise ValueError(f"it lacks the part {name}")
        return self._parts[name.lower()]
