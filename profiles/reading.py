"""A series as read from a file, with what was found on the way."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from profiles.errors import ProfileError
from profiles.track import Gap, Track


@dataclass(frozen=True)
class Reading:
    origin: str
    column: str
    track: Track
    zone: tzinfo  # in which messages give times
    step_s: int  # the shortest, where it varies
    found: dict[str, str]
    warnings: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return f"{self.origin}: column {self.column!r}"

    def clock(self, time_s: int) -> str:
        return pd.Timestamp(time_s, unit="s", tz=self.zone).strftime("%Y-%m-%d %H:%M %Z")

    def period(self, start_s: int, end_s: int) -> str:
        return f"{self.clock(start_s)} to {self.clock(end_s)}"

    def means(self, edges_s: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        """The mean between each pair of edges, and the warnings that bear on that span."""
        start_s, end_s = int(edges_s[0]), int(edges_s[-1])
        track = self.track
        if start_s < track.start_s or end_s > track.end_s:
            raise ProfileError(
                f"{self.place} covers {self.period(track.start_s, track.end_s)}, but the run needs "
                f"{self.period(start_s, end_s)}. Change simulation.start (--start) or "
                "simulation.days (--days), or check the timezone."
            )
        gaps = track.gaps(start_s, end_s)
        if long := [gap for gap in gaps if not gap.filled]:
            longest = max(long, key=lambda gap: gap.hours)
            enough_h = int(np.ceil(longest.hours))
            raise ProfileError(
                f"{self.place}: values are missing in {self._tally(long)}. Mend the file, keep to "
                f"other dates, or interpolate with fill_gaps_h = {enough_h} "
                f"(--fill-gaps-h {enough_h})."
            )
        filled = (f"{self.place}: interpolated {self._tally(gaps)}.",) if gaps else ()
        return track.means(edges_s), self.warnings + filled

    def _tally(self, gaps: list[Gap]) -> str:
        longest = max(gaps, key=lambda gap: gap.hours)
        when = f"{longest.hours:.4g} h from {self.clock(longest.start_s)}"
        if len(gaps) == 1:
            return f"a gap of {when}"
        return (
            f"{len(gaps)} gaps, {sum(gap.hours for gap in gaps):.5g} h in all, the longest {when}"
        )
