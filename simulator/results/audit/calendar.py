"""The run's steps, its days, and the times at which plans are due."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray


class Calendar:
    """Steps are counted from 0. `midnights` has the first step of each day, and then the end."""

    def __init__(self, clock: dict[str, Any], solver: dict[str, Any], run_format: int) -> None:
        self.zone, self.minutes = ZoneInfo(clock["timezone"]), int(clock["step_minutes"])
        self.start, self.start_s = clock["start"], self.seconds(clock["start"])
        self.days, self.per_day = int(clock["days"]), 1440 // self.minutes
        self.step_h, self.plan_step_h = self.minutes / 60, clock["plan_minutes"] / 60
        self.plan_step = round(self.plan_step_h / self.step_h)
        local = run_format > 1 and clock["calendar_days"] and clock["timezone"] != "UTC"
        self.midnights = self._after(24.0 * np.arange(self.days + 1), local)
        self.end = int(self.midnights[-1])

        replan_h, local = clock["replan_hours"], local and clock["replan_hours"] > 1
        window_h, integer_h = replan_h + clock["lookahead_hours"], replan_h
        if run_format > 1:
            integer_h = max(replan_h, 24) + solver["whole_lookahead_hours"]
            integer_h = min(integer_h, window_h) if solver["relax_lookahead"] else window_h
        due_h = replan_h * np.arange((24 * self.days + 2) // replan_h + 2)
        # Of two times that a change of the clocks makes one, the earlier stands.
        due, earlier = np.unique(self._after(due_h, local), return_index=True)
        self.scheduled = due[:-1]
        self._window_ends, self._integer_ends = (
            self._after(due_h[earlier[:-1]] + hours, local).clip(due[1:]).clip(max=self.end)
            for hours in (window_h, integer_h)
        )

    def _after(self, hours: NDArray, local: bool) -> NDArray:
        """The step so many hours after the start: by the wall clock if `local`."""
        steps = np.ceil(hours / self.plan_step_h - 1e-6).astype(int) * self.plan_step
        if not local:
            return steps
        midnight = dt.datetime.combine(self.start, dt.time())
        shown = (midnight + dt.timedelta(minutes=self.minutes * step) for step in steps.tolist())
        return self.step_of(np.array(list(map(self.seconds, shown)))).astype(int)

    def seconds(self, moment: dt.date) -> float:
        """A repeated local time is its first; a skipped one is the next that exists."""
        if not isinstance(moment, dt.datetime):
            moment = dt.datetime.combine(moment, dt.time())
        if moment.tzinfo:
            return moment.timestamp()
        local = moment.replace(tzinfo=self.zone)
        while local.astimezone(dt.UTC).astimezone(self.zone) != local:
            local = local.replace(second=0, microsecond=0) + dt.timedelta(minutes=1)
        return local.timestamp()

    def step_of(self, seconds: NDArray) -> NDArray:
        return (seconds - self.start_s) / (60 * self.minutes)

    def time_of(self, step: float) -> dt.datetime | None:
        try:
            return self._local(step)
        except (ValueError, OverflowError):
            return None

    def day_of(self, steps: NDArray | int) -> NDArray:
        """Counted from 0. It is also the number of days that are over as the step begins."""
        return np.asarray(np.searchsorted(self.midnights, steps, side="right") - 1)

    def dates(self, steps: NDArray) -> NDArray:
        """The local day of each step, counted from 1970."""
        offsets_s = self._offsets_s(np.append(steps[:: self.per_day], steps[-1]))
        ahead_s = offsets_s[0] if len(set(offsets_s)) == 1 else self._offsets_s(steps)
        return (self.start_s + 60 * self.minutes * steps + ahead_s) // 86_400

    def _offsets_s(self, steps: NDArray) -> NDArray:
        offsets = (self._local(step).utcoffset() or dt.timedelta() for step in steps)
        return np.array([offset.total_seconds() for offset in offsets])

    def _local(self, step: float) -> dt.datetime:
        since = dt.timedelta(seconds=self.start_s + 60 * self.minutes * float(step))
        return (dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + since).astimezone(self.zone)

    def window_end(self, plan_first: NDArray) -> NDArray:
        """A plan made between two scheduled ones solves the rest of the same window."""
        return self._window_ends[np.searchsorted(self.scheduled, plan_first, side="right") - 1]

    def integer_end(self, plan_first: NDArray) -> NDArray:
        """Up to this step, a plan commits whole units."""
        return self._integer_ends[np.searchsorted(self.scheduled, plan_first, side="right") - 1]
