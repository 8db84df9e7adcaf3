"""Sizes past which a file is refused before it is loaded. docs/data.md states them."""

from profiles.errors import ProfileError

MAX_BYTES = 500_000_000  # on disk, and unpacked
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
FIRST_YEAR, LAST_YEAR = 1900, 2200


def check_bytes(size: int, most: int = MAX_BYTES) -> None:
    if size > most:
        raise ProfileError(
            f"holds more than the limit of {most // 10**6} MB. "
            "Keep only the columns and dates that you need."
        )


def check_shape(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > most_cells:
        raise ProfileError(
            f"has {rows:,} rows of {columns:,} columns, past the limit of {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns or {most_cells:,} cells. "
            "Keep only the columns and dates that you need."
        )
