"""Which unit a column is in: by the option, its header, a column of units or the notes."""

import re
from contextlib import suppress

from profiles.errors import ProfileError, listed, option, quoted
from profiles.reader.table import Column, Table, distinct
from profiles.units import Unit, find_unit, known_unit, units_in
from profiles.words import UNIT, fold

_FOREIGN = re.compile(
    r"(?i)(?<![a-z/])([km]va|[kmgtp]j|(mm)?btu|therms?|dth|[mb]cm|m{1,2}s?cf)(?![a-z])"
)


def unit_of(table: Table, column: Column, given: str | None) -> tuple[Unit | None, str]:
    """The unit, and where it was found."""
    if given is not None:
        return find_unit(given), "as given"
    if units := units_in(column.below) or units_in(column.name):
        return _only(units, column), "from the header"
    if re.search(r"(?i)[$€£%°]|price|preis|usd|eur\b|gbp|[(\[]\S+/\S+[)\]]", column.heading):
        return None, ""  # it says what it is, so what is said of other columns does not apply
    if units := units_in(column.above):
        return _only(units, column), "from the header"
    for other in table.columns[:100]:
        if UNIT.within(other.name) and other.is_text and other.mostly(known_unit):
            cells = distinct(other.text)[0]
            units = {unit for cell in cells if (unit := known_unit(cell))}
            return _only(units, column), f"from column {quoted(other.name)}"

    clauses = [part for note in table.notes for part in re.split(r"[,;] (?=\S+ in )", note)]
    clauses = [clause for clause in clauses if not re.search(r"(?i)capacity|[{}]", clause)]
    own = [clause for clause in clauses if f"{fold(column.name)} in " in fold(clause)]
    for about in (own, [] if own else [c for c in clauses if not _about_another(c, table)]):
        if units := {unit for clause in about for unit in units_in(clause)}:
            return _only(units, column), "from the notes"
    return None, ""


def unit_warnings(table: Table, column: Column, unit: Unit | None) -> list[str]:
    """On a header that names another unit than the one used."""
    about = f"column {quoted(column.name)}"
    if unit is None:
        found = _FOREIGN.search(column.heading)
        return [f"{about} is in {found[0]}, which is not converted. Use scale."] if found else []
    if table.found["format"] in ("Parquet", "DataFrame"):
        return []  # names made by programs, such as a profile's own in a run's folder
    with suppress(ProfileError):
        named = units_in(column.below) or units_in(column.name)
        if named and unit not in named:
            return [f"{about} is read in {unit.name}, as given, though its header says otherwise."]
    return []


def _about_another(clause: str, table: Table) -> bool:
    text = fold(clause)
    return any(re.search(rf"\b{re.escape(fold(name))} in ", text) for name in table.names[:100])


def _only(units: set[Unit], column: Column) -> Unit:
    names = sorted(unit.name for unit in units)
    if len(units) > 1:
        raise ProfileError(
            f"column {quoted(column.name)} may be in any of {listed(names)}. Say which, as in "
            f"{option('unit', names[0])}; if it changes by row, choose rows with where (--where)."
        )
    return next(iter(units))
