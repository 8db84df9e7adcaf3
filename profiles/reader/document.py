"""A file's tables, parsed once however many profiles read them."""

import gzip
import io
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import pandas as pd

from profiles.errors import ProfileError, listed, located, option, quoted, suggestion
from profiles.reader.delimited import read_delimited
from profiles.reader.encoding import as_utf8, find_encoding
from profiles.reader.layout import value_columns
from profiles.reader.limits import MAX_BYTES, check_bytes
from profiles.reader.selection import matching
from profiles.reader.series import SeriesReader
from profiles.reader.table import Table
from profiles.reader.typed import read_frame, read_parquet
from profiles.reader.workbook import check_workbook, read_workbook
from profiles.reading import Reading
from profiles.spec import FileKeys
from profiles.words import fold

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Document:
    """One file or DataFrame. Errors begin with its `origin`."""

    def __init__(self, origin: str, sheets: dict[str, Table | str]) -> None:
        self.origin = origin
        self._sheets = sheets
        self._reader = lru_cache(maxsize=None)(SeriesReader)
        self._value_columns = lru_cache(maxsize=None)(value_columns)

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Document":
        with located("the DataFrame"):
            return cls("the DataFrame", {"": read_frame(frame)})

    def columns(self, wanted: Sequence[str]) -> tuple[list[str], list[str]]:
        """The names of all columns, and of those with values, in the table that has `wanted`."""
        with located(self.origin):
            table = self._table(None, wanted)
            return table.names, [column.name for column in self._value_columns(table)]

    def read(self, keys: FileKeys, timezone: str) -> Reading:
        with located(self.origin):
            table = self._table(keys.sheet, [keys.column] if keys.column else [])
            return self._reader(table).read(self.origin, keys, timezone)

    def _table(self, sheet: str | None, wanted: Sequence[str]) -> Table:
        names = list(self._sheets)
        if sheet is not None:
            if names == [""]:
                raise ProfileError("is not a workbook, so it has no sheets. Leave sheet out.")
            names = [name for name in names if fold(name) == fold(sheet)]
            if not names:
                raise ProfileError(
                    f"has no sheet {quoted(sheet)}.{suggestion(sheet, self._sheets)} "
                    f"Set sheet (--sheet) to one of {listed(self._sheets)}."
                )
        tables = {name: table for name in names if isinstance(table := self._sheets[name], Table)}
        if not tables:
            raise ProfileError(str(self._sheets[names[0]]) if names else "has no sheets.")
        fitting = [
            name
            for name, table in tables.items()
            if len(tables) == 1 or any(matching(table, column) for column in wanted)
        ] or list(tables)
        if len(fitting) > 1:
            raise ProfileError(
                f"sheets {listed(fitting)} each hold a table. "
                f"Choose one, as in {option('sheet', fitting[0])}."
            )
        return tables[fitting[0]]


def open_document(path: Path, expected: Sequence[str] = ()) -> Document:
    """`expected` are names that the file should hold, which help to tell its encoding."""
    with located(str(path)):
        try:
            if not path.is_file():
                what = "is not a file" if path.exists() else "no such file"
                raise ProfileError(f"{what}. Give the path of a CSV, Parquet or Excel file.")
            status = path.stat()
            check_bytes(status.st_size)
            version = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)
            return _load(path, version, tuple(name for name in expected if not name.isascii()))
        except (OSError, BadZipFile, EOFError, zlib.error, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise ProfileError(
                f"cannot be read ({reason}). Check that it is whole and that you may read it."
            ) from None


@lru_cache(maxsize=12)
def _load(path: Path, version: tuple[int, ...], expected: tuple[str, ...]) -> Document:
    """The kind of file is told by its first bytes: downloads are often misnamed."""
    data = _unpacked(path.read_bytes())
    if data.startswith(b"PAR1"):
        return Document(str(path), {"": read_parquet(data)})
    if data.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        if data.startswith(b"PK"):
            check_workbook(ZipFile(io.BytesIO(data)))
        return Document(str(path), read_workbook(data))
    if not data or data.isspace():
        raise ProfileError("is empty. Export or download it again.")
    encoding = find_encoding(data, expected)
    data = as_utf8(data, encoding)
    if data[:200].lstrip().startswith((b"<", b'{"', b"[{", b"{\n", b"[\n", b"%PDF")):
        raise ProfileError("is HTML, XML, JSON or PDF. Save it as CSV, Parquet or Excel (.xlsx).")
    return Document(str(path), {"": read_delimited(data, encoding)})


def _unpacked(data: bytes) -> bytes:
    """The one file inside a gzip or zip archive; any other data as it is."""
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as stream:
            # A gzip file does not state its size: measure it before keeping any of it.
            check_bytes(stream.seek(MAX_BYTES + 1))
            stream.seek(0)
            return stream.read()
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" in archive.namelist():
        return data
    files = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(files) != 1:
        raise ProfileError(
            f"is an archive of {listed(file.filename for file in files)}. Unpack it and give one "
            "file, or if it is a spreadsheet save it as .xlsx."
        )
    check_bytes(files[0].file_size)
    with archive.open(files[0]) as member:
        return member.read(files[0].file_size + 1)
