"""What the default forecaster learns from: the recent rows, and the habits of their reporting."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sickbay.core.errors import SickbayError
from sickbay.core.expressions import Floats
from sickbay.core.wording import counted, quoted
from sickbay.data.series import Series
from sickbay.estimators.late.standing import Standing
from sickbay.estimators.weekdays import latest_pattern, weekday_means

LEAST_ROWS = 3
RECENT_ROWS = 70
HABIT_DAYS = 42
TROUGH = 3.0  # a new wave starts where counts have fallen by this factor, and risen by it again


@dataclass(frozen=True)
class History:
    """The recent rows that have a count. Time is in days, and 0 is the end of the last of them."""

    current: bool
    last_day: int
    times: Floats  # the middle of each row; for current counts, its end
    widths: Floats
    counts: Floats
    exposures: Floats  # days' worth of cases in each row, after the weekday pattern
    weekdays: Floats  # by day number modulo 7: the share of a day's cases reported, around 1
    stalls: Floats  # likewise: the chance that a total is not updated
    wave_start: int  # the row at which the latest wave began
    total: float  # every case so far, recent or not; for current counts, the highest
    reported: Floats  # `counts` less the late reports that are still expected
    shares: Floats  # by draw and row: the share of the row's cases that `reported` holds

    @classmethod
    def of(cls, series: Series, late: Standing | None = None) -> History:
        """`late`, if given, is the standing of this series."""
        merged, current = series.merged(), series.kind == "current"
        reported, shares = merged.values, np.ones((1, len(merged)))
        if late is not None and len(late.shares) > 1:
            still_expected = np.nan_to_num(late.expected() - late.series.values)
            series = merged = replace(series, values=series.values + still_expected)
            shares = late.shares
        usable = np.flatnonzero(~np.isnan(merged.values + (0 if current else merged.starts)))
        usable = usable[np.cumsum(merged.values[usable]) > 0][-RECENT_ROWS:]
        _require_enough(series, len(usable))
        ends, counts = merged.ends[usable], merged.values[usable]
        widths = np.ones(len(ends)) if current else ends - merged.starts[usable] + 1
        weekdays = latest_pattern(ends[widths == 1], counts[widths == 1])
        spans = zip(ends, widths.astype(int), strict=True)
        return cls(
            current=current,
            last_day=int(ends[-1]),
            times=ends - ends[-1] - (0.0 if current else widths / 2),
            widths=widths,
            counts=counts,
            exposures=np.array(
                [weekdays[(end - np.arange(days)) % 7].sum() for end, days in spans]
            ),
            weekdays=weekdays,
            stalls=_stalls(series, merged),
            wave_start=_wave_start(counts, widths),
            total=float(np.nanmax(series.values) if current else series.totals[-1]),
            reported=reported[usable],
            shares=shares[:, usable],
        )

    @property
    def spacing(self) -> float:
        """The usual days from one row to the next."""
        return float(np.median(np.diff(self.times)))

    def cases_since(self, stays: Floats) -> Floats:
        """The latest wave's cases from each row's time on, by row and hypothesis. Gaps are bridged.

        Current counts show arrivals only through `stays`, the mean days that a case is counted.
        """
        rates = self.counts / self.exposures
        between = (np.diff(self.times) * (rates[1:] + rates[:-1]) / 2)[:, None]
        if self.current:
            between = between / stays + np.diff(self.counts)[:, None]
        between[: self.wave_start] = 0
        so_far = np.cumsum(np.vstack([np.zeros_like(between[:1]), between]), axis=0)
        so_far = np.maximum.accumulate(so_far, axis=0)
        return np.asarray(so_far[-1] - so_far - self.times[-1] * rates[-1])


def _require_enough(series: Series, rows: int) -> None:
    if rows >= LEAST_ROWS:
        return
    name = quoted(series.name)
    if not np.nansum(series.values):
        cause, remedy = f"{name} has no cases to forecast from.", "Check --column and --until."
    else:
        since = "after the first total" if series.kind == "cumulative" else "from the first case on"
        cause = f"{name} has {counted(rows, 'usable count')} {since}, too few to show a trend."
        remedy = f"A forecast needs at least {LEAST_ROWS}."
    raise SickbayError(cause, remedy, code="data", place=series.source)


def _wave_start(counts: Floats, widths: Floats) -> int:
    """The lowest row between the last two waves, or 0."""
    window = np.ones(min(7 if np.median(widths) < 7 else 3, len(counts)))
    # Five more cases in each window keep chance among small counts from making waves.
    rates = (np.convolve(counts, window, "same") + 5) / np.convolve(widths, window, "same")
    start, highest, lowest = 0, 0, 0
    for row, rate in enumerate(rates):
        if rates[highest] >= TROUGH * rates[lowest] and rate >= TROUGH * rates[lowest]:
            start, highest, lowest = lowest, row, row
        elif rate > rates[highest]:
            highest = lowest = row
        elif rate < rates[lowest]:
            lowest = row
    return start


def _stalls(series: Series, merged: Series) -> Floats:
    """How often, by weekday, a row has lately repeated the total although there were cases."""
    known = ~np.isnan(series.values)
    recent = known & (series.ends > series.ends[known][-1] - HABIT_DAYS)
    stalled = ~np.isin(series.ends[recent], merged.ends[~np.isnan(merged.values)])
    chances, real = weekday_means(series.ends[recent], stalled.astype(float)) or (np.zeros(7), 0)
    return np.asarray(stalled.mean() + real * (chances - stalled.mean()))


def daily_rates(series: Series, last_day: int) -> Floats:
    """The count on each day up to `last_day`, or nan. A row's new cases are spread evenly."""
    merged = series.merged()
    days = np.arange(merged.ends[0], last_day + 1)
    if series.kind == "current":
        return np.asarray(np.interp(days, merged.ends, merged.values, right=np.nan))
    days = np.arange(np.fmin(merged.starts[0], merged.ends[0]), last_day + 1)
    rows = np.minimum(np.searchsorted(merged.ends, days), len(merged) - 1)
    covered = (merged.starts[rows] <= days) & (days <= merged.ends[rows])
    return np.where(covered, (merged.values / (merged.ends - merged.starts + 1))[rows], np.nan)


def means_of(rates: Floats, days: int) -> Floats:
    """The mean of the known `rates` in each whole period of `days`, counted back from the last."""
    periods = rates[len(rates) % days :].reshape(-1, days)
    known = np.isfinite(periods).sum(axis=1)
    return np.asarray(np.nansum(periods, axis=1) / np.where(known, known, np.nan))
