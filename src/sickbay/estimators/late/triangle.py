"""The reporting triangle: the latest rows' cases by how many rows later they were reported."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sickbay.data.report_counts import Reports
from sickbay.data.series import Series
from sickbay.estimators.intervals import Array

LONGEST_DELAY = 60  # rows; later reports count as made then
_RECENT_ROWS = 120
_SHORTEST_WINDOW = 42
_TAIL = 0.002
_SETTLED_CASES = 300
_SHORTEST_PAUSE = 4  # days, to be longer than a long weekend
_FEWEST_OVERDUE = 20


@dataclass(frozen=True, eq=False)
class Triangle:
    """`counts[row, delay]` for the last rows of a series, with zeros where it is not yet known."""

    counts: Array
    ages: NDArray[np.int64]
    """The longest delay that each row could show by now."""
    weekdays: NDArray[np.int64] | None
    """Of each row, where rows are days."""
    earlier: float = 0
    """The cases of the rows before these."""

    @classmethod
    def of(cls, series: Series, reports: Reports, as_of: int) -> Triangle:
        """Cases without a report day say nothing of delays, and are left out."""
        step = float(np.median(series.ends - series.starts + 1))
        rows = np.searchsorted(series.ends, reports.events)
        ages = np.maximum(np.ceil((as_of - series.ends) / step - 0.1), 0).astype(np.int64)
        usable = (rows < len(series)) & (reports.events >= series.starts[0])
        usable &= (reports.reported <= as_of) & (rows >= len(series) - _RECENT_ROWS)
        rows, counts = rows[usable], reports.counts[usable]
        # Periods of reporting are counted back from the as-of day, so that the last one is whole.
        ago = np.floor((as_of - reports.reported[usable]) / step).astype(np.int64)
        delays = np.maximum(ages[rows] - ago, 0)
        longest = _longest(delays, np.maximum(counts, 0), ages[rows])
        table = np.zeros((len(series), longest + 1))
        np.add.at(table, (rows, np.minimum(delays, longest)), counts)
        first = max(len(series) - max(longest + 21, _SHORTEST_WINDOW), 0)
        weekdays = series.ends[first:] % 7 if step == 1 else None
        return cls(_without_corrections(table[first:]), ages[first:], weekdays, table[:first].sum())

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """The days of a pause that is still going on are not, since their reports may yet come."""
        began, ended = self.pause() or (0, 1)
        return np.arange(self.counts.shape[1]) <= self.ages[:, None] - (0 if ended else began + 1)

    @property
    def is_settled(self) -> bool:
        """Whether many cases have had the time to be reported at every delay."""
        return bool(self.earlier + self.counts[self.known[:, -1]].sum() >= _SETTLED_CASES)

    def shortest_delays(self) -> NDArray[np.int64]:
        """Among the cases of each day on which any were reported."""
        rows, delays = np.nonzero(self.counts)
        days = delays - self.ages[rows]
        return np.array([delays[days == day].min() for day in np.unique(days)], dtype=np.int64)

    def pause(self) -> tuple[int, int] | None:
        """How many days ago a sudden silence began and ended, if it reaches into the last week.

        When cases stop, their reports tail off, since those already ill are still to be reported.
        """
        if self.weekdays is None:
            return None
        rows, delays = np.nonzero(self.counts)
        by_day = np.bincount(self.ages[rows] - delays, self.counts[rows, delays])
        days = np.flatnonzero(by_day)
        silences = np.diff(days, prepend=-1) - 1  # that follow each of those days
        if len(days) < 7:
            return None
        at = int(np.argmax(silences * (days - silences < 7)))
        day, length = int(days[at]), int(silences[at])
        # Reports that come in batches have fallen silent for as long before.
        if length < max(_SHORTEST_PAUSE, silences[at + 1 : at + 8].max(initial=0) + 2):
            return None
        waiting = 1 - self.counts.sum(axis=0).cumsum() / self.counts.sum()
        overdue = min(by_day[day], by_day[day : day + 7].mean()) * waiting[:length].sum()
        return (day - 1, day - length) if overdue >= _FEWEST_OVERDUE else None


def _longest(delays: NDArray[np.int64], counts: Array, ages: NDArray[np.int64]) -> int:
    """The delay by which all are taken to be reported: longer than any seen, if few had time."""
    if not counts.sum():
        return 1
    reached = np.bincount(delays, counts).cumsum()
    seen = int(np.searchsorted(reached, (1 - _TAIL) * reached[-1]))
    if delays.max() <= 1.2 * seen + 1:
        seen = int(delays.max())
    if counts[ages > 1.5 * seen].sum() < 50:
        seen += math.ceil(seen / 2)
    return min(max(seen, 1), LONGEST_DELAY)


def _without_corrections(counts: Array) -> Array:
    """Reports that were taken back come off those before them."""
    totals = np.minimum.accumulate(counts.cumsum(axis=1)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.diff(np.maximum(totals, 0), prepend=0))
