"""Where a table begins among titles, comments and rows of units, and its columns by name."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from profiles.errors import ProfileError, listed, quoted, suggestion
from profiles.reader.cells import is_clock, is_date, is_number
from profiles.reader.keywords import DAY, HOUR, TIME, YEAR, fold
from profiles.reader.table import Column, Table, distinct
from profiles.reader.timezones import parse_offset
from profiles.reader.units import known_unit

HEAD_ROWS = 200  # the header must lie within these
_PROBED_COLUMNS = 40
NO_ROWS = "has no rows of data. It needs a column of dates and times, and one of numbers."


@dataclass(frozen=True)
class Header:
    first_row: int  # of the data
    names: list[str]  # empty if the table has no header
    above: list[str]
    below: list[str]
    notes: tuple[str, ...]

    def columns(self, arrays: Sequence[pa.Array]) -> list[Column]:
        """Name the arrays. A name that repeats takes its group's, or else a number."""
        names, above, below = (
            [*row, *[""] * len(arrays)][: len(arrays)]
            for row in (self.names, self.above, self.below)
        )
        names = [name or f"column {at}" for at, name in enumerate(names, start=1)]
        for extra in (below, above, [f"#{at}" for at in range(1, len(names) + 1)]):
            counts = Counter(names)
            names = [
                (f"{more} {name}" if extra is above else f"{name} {more}").strip()
                if counts[name] > 1
                else name
                for name, more in zip(names, extra, strict=True)
            ]
        return [Column(*parts) for parts in zip(names, arrays, above, below, strict=True)]


def find_header(head: Sequence[Sequence[str]]) -> Header:
    """The header of a table whose first rows are `head`."""
    rows = [[" ".join(cell.split()) for cell in row] for row in head]
    anchor, data = _data_rows(rows)
    width = Counter(_filled(rows[at]) for at in data).most_common(1)[0][0]
    titles = [at for at, row in enumerate(rows) if at not in data and _may_name(row, anchor, width)]

    # Export details can look like a little table: the real one is the first of some length.
    edges = [-1, *titles, len(rows)]
    blocks = [[at for at in data if top < at < bottom] for top, bottom in pairwise(edges)]
    enough = min(6, max(map(len, blocks)))
    last = next(top for top, block in zip(edges, blocks, strict=False) if len(block) >= enough)
    if last < 0:
        return Header(min(data), [], [], [], _notes(rows[: min(data)]))

    top = last
    while top - 1 in titles and last - top < 3:
        top -= 1

    def fitness(at: int) -> tuple[bool, bool, int]:
        timed = _names_time(rows[at], anchor) and _filled(rows[at]) >= width
        timed &= not is_date(rows[at][0])  # a title
        units = _is_units(rows[at], anchor) or (timed and any(map(known_unit, rows[at][:50])))
        return timed, not units, at

    main = max(range(top, last + 1), key=fitness)
    below = [
        " ".join(_in_brackets(_cell(rows[at], column)) for at in range(main + 1, last + 1)).strip()
        for column in range(len(rows[main]))
    ]
    above = _groups(rows[main - 1], len(rows[main])) if main else []
    over = rows[main - 1] if main and _filled(rows[main - 1]) > 1 else []
    names = [name or _cell(over, column) for column, name in enumerate(rows[main])]
    names[0] = names[0].lstrip("# ")
    return Header(last + 1, names, above, below, _notes(rows[:main]))


def next_table(head: Sequence[Sequence[str]], header: Header) -> int | None:
    """The empty row that ends a table, if one of other series at the same times follows it."""
    names = [name for name in header.names if name]
    empty = None
    for at in range(header.first_row + 1, len(head) - 1):
        cells = [cell.strip() for cell in head[at] if cell.strip()]
        if not cells or any(map(is_number, cells)):
            empty = None if cells else empty or at
        elif empty and len(cells) > 1 and cells[0] in names and set(names).isdisjoint(cells[1:]):
            return empty
    return None


def _data_rows(rows: list[list[str]]) -> tuple[int, set[int]]:
    """The column that tells data from other rows, which is one of dates if any is, and the rows."""
    for test in (is_date, is_number):
        found = [
            {at for at, row in enumerate(rows) if len(row) > 1 and test(_cell(row, column))}
            for column in range(min(_PROBED_COLUMNS, max(map(len, rows), default=0)))
        ]
        most = max(map(len, found), default=0)
        numbered = sum(any(map(is_number, row[:_PROBED_COLUMNS])) for row in rows)
        # A date may stand on a day's first row only; one or two are likelier an export's date.
        if most and (most > 3 or most * 2 >= numbered or test is is_number):
            return next((at, data) for at, data in enumerate(found) if 2 * len(data) > most)
    raise ProfileError(NO_ROWS)


def _may_name(row: list[str], anchor: int, width: int) -> bool:
    """Whether a row could be the header or its units, and is not data with a spoilt date."""
    cells = [cell for at, cell in enumerate(row) if cell and at != anchor]
    if not cells:
        return False
    if _names_time(row, anchor) or _is_units(row, anchor):
        return True
    if not _cell(row, anchor) and any(re.search(r"[(\[]\D+[)\]]$", cell) for cell in cells):
        return True
    figures = [cell for cell in cells if is_number(cell) or is_clock(cell)]
    in_order = len(figures) >= 23 and figures[:3] in (["0", "1", "2"], ["1", "2", "3"])
    of_a_day = in_order or sum(map(is_clock, figures)) >= 23
    commented = row[0].startswith("#") and _filled(row) != width
    return (not figures or of_a_day) and 2 * _filled(row) > width and not commented


def _names_time(row: list[str], anchor: int) -> bool:
    name = _cell(row, anchor)
    return len(name) < 60 and any(kind.matches(name) for kind in (TIME, YEAR, DAY, HOUR))


def _is_units(row: list[str], anchor: int) -> bool:
    cells = [cell for at, cell in enumerate(row) if cell and at != anchor]
    units = [
        cell
        for cell in cells
        if known_unit(cell)
        or (parse_offset(cell) is not None and not is_number(cell))
        or re.fullmatch(
            r"(?i)[(\[].*[)\]]|[-%$€£]|usd|eur|gbp|°.|\S{1,4}(/| per )\S{1,5}|hh:mm.*", cell
        )
    ]
    return bool(units) and 2 * len(units) >= len(cells)


def _groups(row: list[str], width: int) -> list[str]:
    """A merged cell's text stands in its first column only."""
    if _filled(row) == 1 and row[0]:
        return []  # a title
    groups = [""]
    for column in range(width):
        groups.append(_cell(row, column) or groups[-1])
    return groups[1:]


def _notes(rows: list[list[str]]) -> tuple[str, ...]:
    return tuple(", ".join(filter(None, row))[:2000] for row in rows if any(row))


def _in_brackets(cell: str) -> str:
    return f"({cell})" if known_unit(cell) and cell[0] not in "([" else cell


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _bare(name: str) -> str:
    return re.sub(r"[-\s_()\[\].]+", "", fold(name))


def _without_unit(name: str) -> str:
    """`Load (MW)` answers to `load`."""
    return _bare(re.sub(r"[(\[][^)\]]*[)\]]", lambda m: "" if known_unit(m[0]) else m[0], name))


def matching(table: Table, name: str) -> list[Column]:
    """The columns called `name`, under the strictest spelling that finds any."""
    if name in table.by_name:
        return table.by_name[name]
    spellings: list[tuple[str, Callable[[Column], str]]] = [
        (fold(name), lambda column: fold(column.name)),
        (_bare(name), lambda column: _bare(column.name)),
        (_bare(name), lambda column: _bare(column.heading)),
        (_bare(name), lambda column: _bare(column.above + column.name)),
        (_bare(name), lambda column: _without_unit(re.sub(r" #\d+$", "", column.name))),
    ]
    for wanted, spelled in spellings:
        if found := [column for column in table.columns if spelled(column) == wanted]:
            return found
    return []


def find_column(table: Table, name: str, key: str) -> Column:
    """The one column called `name`, which the option `key` gave."""
    found = matching(table, name)
    if len(found) == 1:
        return found[0]
    advice = f"Set {key} (--{key.replace('_', '-')}) to one of"
    if found:
        names = listed(column.name for column in found)
        raise ProfileError(f"several columns are called {quoted(name)}. {advice} {names}.")
    raise ProfileError(
        f"no column {quoted(name)}.{suggestion(name, table.names)} {advice} {listed(table.names)}."
    )


def _key(cell: str) -> str:
    return re.sub(r"(?<=\d)\.0+$|\.$", "", re.sub("[–—−]", "-", fold(cell)))


def rows_where(table: Table, where: tuple[tuple[str, str], ...]) -> Table:
    for name, value in where:
        column = find_column(table, name, "where")
        cells, index = distinct(column.text)
        kept = np.array([_key(cell) == _key(value) for cell in cells])
        if not kept.any():
            raise ProfileError(
                f"no row has {quoted(value)} in column {quoted(column.name)}. "
                f"Set where (--where) to one of {listed(filter(None, cells))}."
            )
        table = table.take(np.flatnonzero(kept[index]))
    return table
