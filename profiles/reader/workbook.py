"""Excel workbooks."""

import io
import re
from zipfile import ZipFile

import numpy as np

from profiles.errors import ProfileError
from profiles.reader.header import HEAD_ROWS, find_header
from profiles.reader.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, check_bytes, check_shape
from profiles.reader.table import Table, array_of, cell_text


def check_workbook(archive: ZipFile) -> None:
    """Refuse a small file that would unpack, or whose far cells would spread, into a huge one."""
    check_bytes(sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
    rows = columns = 0
    for member in archive.infolist():
        with archive.open(member) as stream:
            xml = stream.read(member.file_size + 1)  # fails if the stated size is false
        if b"sheetData" in xml:
            letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)""", xml))
            numbers = set(re.findall(rb"""\sr=["'][A-Za-z]*(\d{1,12})""", xml))
            rows += max(map(int, numbers), default=0)
            columns = max([columns, *map(_column_number, letters)])
    check_shape(rows, columns, MAX_WORKBOOK_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**at for at, code in enumerate(reversed(letters.upper()[:6])))


def read_workbook(data: bytes) -> dict[str, Table | str]:
    """Each sheet's table, or why it has none."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise ProfileError(
            f"cannot be read as a workbook ({error}). Save it again, without a password."
        ) from None
    tables: dict[str, Table | str] = {}
    for name, rows in sheets.items():
        try:
            tables[name] = _table(name, rows)
        except ProfileError as error:
            tables[name] = str(error)
    return tables


def _table(sheet: str, rows: list[list]) -> Table:
    header = find_header([[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]])
    body = rows[header.first_row :]
    columns = header.columns([array_of(cells) for cells in zip(*body, strict=True)])
    lines = np.arange(len(body)) + header.first_row + 1
    return Table(columns, lines, notes=header.notes, found={"format": f"workbook, sheet {sheet!r}"})
