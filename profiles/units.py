"""Units of power, energy and gas, as options and headers spell them."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from profiles.errors import ProfileError, quoted


@dataclass(frozen=True)
class Unit:
    """A value times `times`, over `over`, is in MW or m³/h; or MWh or m³ if `per_interval`."""

    name: str
    times: float = 1
    over: float = 1  # kept apart, since dividing by 1000 is exact where 0.001 is not
    per_interval: bool = False

    @property
    def target(self) -> str:
        return "m3/h" if "m3" in self.name else "MW"

    def to_rate(self, values: np.ndarray, length_s: np.ndarray) -> np.ndarray:
        if self.times != self.over:
            values = values * self.times / self.over
        return values * (3600 / length_s) if self.per_interval else values


def _all_units() -> dict[str, Unit]:
    sizes = {"": (1, 1e6), "k": (1, 1e3), "10k": (10, 1), "M": (1, 1), "G": (1e3, 1), "T": (1e6, 1)}
    amounts = {f"{prefix}Wh": size for prefix, size in sizes.items()} | {"m3": (1, 1)}
    units = [Unit(f"{prefix}W", *size) for prefix, size in sizes.items()]
    for name, (times, over) in amounts.items():
        units.append(Unit(name, times, over, per_interval=True))
        units.append(Unit(f"{name}/h", times, over))
        units.append(Unit(f"{name}/d", times, over * 24))
    return {unit.name.lower(): unit for unit in units}


_UNITS = _all_units()
_RESPELT = (
    (r"(?<=[a-z])(?=[KMG]W|kW)", " "),
    (r"(?i)(kilo|mega|giga)watts?", lambda found: found[1][0] + "w"),
    (r"(?i)(?<=w)[ ·*-]?(hours?|hr?)\b", "h"),
    (r"(?i)(?<=[kmg]w)(el?|med|avg|ac|dc)(?![a-z])", ""),
    (r"(?i)(?<![a-z])[ns]?m\^?3_?h(?![a-z])", "m3/h"),
    (r"(?i)(?<![a-z])[ns]?m\^?3|立方米", "m3"),
    (r"(?i)[ _]per[ _]| ?/ ?", "/"),
    (r"(?i)/(hour|hr|小时)", "/h"),
    (r"(?i)/(day|tag|日|天)", "/d"),
    (r"(?i)千瓦|квт", "kw"),
    (r"(?i)兆瓦|мвт", "mw"),
    (r"(?i)吉瓦|гвт", "gw"),
    (r"(?i)(?<=w)(时|時|[ ·*]?ч)", "h"),
    (r"(?i)万(?=kw)", " 10"),
)
_MENTION = re.compile(r"(?<![a-z/])((?:10k|[kmgt])?wh?|m3)(/[hd])?(?![a-z]|/m[2²]|/[kmg]w)")
_MULTIPLE = re.compile(
    r"(?:(?:[(\[]x? ?|in )(?:10+|'000|10\^\d)|thousands?|millions?|mio\.?|tsd\.?|[万亿千])[ _]?$"
)


def _respelt(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    for pattern, replacement in _RESPELT:
        text = re.sub(pattern, replacement, text)
    return text.lower()


def known_unit(text: str) -> Unit | None:
    return _UNITS.get(_respelt(text).strip(" ()[]"))


def find_unit(name: str) -> Unit:
    if unit := known_unit(name):
        return unit
    raise ProfileError(
        f"unknown unit {quoted(name)}. Use W, kW, MW, GW, Wh, kWh, MWh, GWh, m3/h or m3; "
        "for any other, leave unit out and give scale."
    )


def units_in(text: str) -> set[Unit]:
    """The units that a header or a note gives its values in. A price per MWh has none."""
    text = _respelt(text)
    if re.search(r"[$€£¥]|(?<![a-z])(price|preis|prix|usd|eur|gbp)(?![a-z])", text):
        return set()
    bracketed, loose = set(), set()
    for found in _MENTION.finditer(text):
        unit, before = _UNITS.get(found[0]), text[: found.start()]
        if unit is None:
            continue
        if multiple := _MULTIPLE.search(before):
            written = (multiple[0] + found[0]).strip("([")
            raise ProfileError(
                f"{quoted(written)} is a multiple of a unit. "
                f'Give unit = "{unit.name}" (--unit {unit.name}) and, in the study, scale.'
            )
        if before.rstrip().endswith(("(", "[")):
            bracketed.add(unit)
        elif re.search(r"\d ?$", before):
            continue  # a size, as in "2 MW turbine"
        elif unit.name != "W" or re.search(r"(\bin|power|units?:?)[ _]+$", before):
            loose.add(unit)  # a lone W may as well be west
    return bracketed or loose
