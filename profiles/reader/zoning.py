"""Which zone a table's times are in: by its cells, its header, its notes or the options."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

from profiles.errors import ProfileError, option, quoted
from profiles.reader.layout import Layout
from profiles.reader.table import Table
from profiles.words import LOCAL, TIME, ZONE, fold
from profiles.zones import Named, find_zone, zone_in


@dataclass(frozen=True)
class Zoning:
    zones: tuple[tzinfo, ...]  # likeliest first
    source: str
    assumed: bool = False  # neither the file nor the options gave it
    doubt: str = ""  # the refusal, if the zones differ and the data fits them equally
    overruled: tzinfo | None = None  # the option's, where the file names its own
    warnings: tuple[str, ...] = ()


def find_zoning(
    table: Table, layout: Layout, in_cells: str, given: str | None, default: str
) -> Zoning:
    named, source = _named(table, layout, in_cells)
    if given is not None:
        zone = find_zone(given)
        if named is not None and named.definite:
            return Zoning((*named.zones, zone), source, overruled=zone)
        return Zoning((zone,), "as given")
    cure = f"Name the zone, as in {option('timezone', 'Europe/Berlin')}, or its offset: UTC+01:00."
    if named is not None:
        doubt = f"{named.name} may mean more than one clock. {cure}"
        if not named.zones:
            raise ProfileError(doubt)
        return Zoning(named.zones, source, doubt=doubt if named.must_agree else "")
    local = [column.name for column in layout.columns if LOCAL.within(column.heading)]
    if local and default.upper() == "UTC":
        raise ProfileError(f"column {quoted(local[0])} is in local time and names no zone. {cure}")
    hints = [note for note in table.notes if re.search(r"(?i)time.?zone|local time|\bLST\b", note)]
    warnings = tuple(
        f"read its times in {default}, as {quoted(hint)} gives no known zone. {cure}"
        for hint in hints[:1]
    )
    return Zoning((find_zone(default),), "assumed", assumed=True, warnings=warnings)


def _named(table: Table, layout: Layout, in_cells: str) -> tuple[Named | None, str]:
    if named := zone_in(in_cells):
        return named, "from the cells"
    for column in reversed(layout.columns):
        if named := zone_in(column.heading):
            return named, "from the header"

    # Not the zone of "exported at 10:32 UTC", nor words such as "West" or "ist".
    clauses = [
        clause
        for note in table.notes
        for clause in re.split(r"[,;] (?=\S+ (?:in|is) )|\. ", note)
        if not re.search(r"(?<![-+\d])\d?\d:\d\d", clause)
    ]
    found = {
        clause: named
        for clause in clauses
        if (named := zone_in(" ".join(_zone_words(clause))))
        and (TIME.within(clause) or ZONE.within(clause) or named.definite)
    }
    name = re.escape(fold(layout.dates[0].name))
    for clause, named in found.items():
        if re.search(rf"(?<!\w)(?<!local ){name} (in|is) ", fold(clause)):
            return named, "from the notes"
    is_local = LOCAL.within(layout.dates[0].name)
    mixed = any(LOCAL.within(column.name) for column in table.columns)
    names = {n.name: n for c, n in found.items() if not mixed or LOCAL.within(c) == is_local}
    if len(names) > 1:
        return Named(" or ".join(names), ()), ""
    general = [replace(named, definite=False) for named in names.values()]
    return general[0] if general else None, "from the notes"


def _zone_words(clause: str) -> list[str]:
    return re.findall(
        r"(?i:utc|gmt) ?[-+−] ?[\d:]+|\b[A-Z][a-z]+/[\w/]+"
        r"|\b(?!WEST|IST)[A-Z]{3,4}\b|(?i:\butc\b)|北京时间"
        r"|(?i:(?:eastern|central|mountain|pacific|beijing)(?: \w+){0,2} time)",
        clause,
    )
