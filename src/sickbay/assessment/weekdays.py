"""Counts that follow the working week, pooled so that its rhythm is not taken for spread."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from sickbay.assessment.rows import Observed, Rows
from sickbay.core.expressions import Floats
from sickbay.estimators.weekdays import latest_pattern

_WEEKEND = (6, 0)  # day numbers of dates, modulo 7
_FEWEST_MISSED, _FEWEST_MISSED_IN_ALL = 3, 8  # cases that the days around a silent one imply
_STRONG = 1.5  # the busiest weekday over the quietest
_FEWEST_DAYS_TO_POOL = 28


def pooled(observed: Observed) -> Observed:
    """Weekdays with no count join the day after them. Under a strong rhythm, rows become weeks."""
    rows = observed.rows
    daily = rows.known & (np.diff(rows.last_days, prepend=-1) == 1)
    if daily.sum() < 7:
        return observed
    counts = np.full(rows.days, np.nan)
    counts[rows.last_days[daily]] = rows.counts[daily]
    weekdays = (observed.first_day + np.arange(rows.days)) % 7
    silent = _silent(counts, weekdays, observed.series.dated)
    if silent.any():
        joins = daily & silent[weekdays[rows.last_days]]
        factors = np.where(silent, 0.0, 1.0)
        if not rows.current:  # the next open day has their cases too
            for day in np.flatnonzero(silent):
                factors[next(d % 7 for d in range(day, day + 7) if not silent[d % 7])] += 1
        habit = "Some days of the week never have a count, so they are taken as not counted."
        return replace(observed, rows=_joined(rows, joins), weekdays=factors, habit=habit)
    if rows.current or daily.sum() < _FEWEST_DAYS_TO_POOL:
        return observed
    factors = latest_pattern(observed.first_day + rows.last_days[daily], rows.counts[daily])
    if factors.max() < _STRONG * factors.min():
        return observed
    joins = daily & ((rows.days - 1 - rows.last_days) % 7 > 0) & np.append(daily[1:], False)
    habit = "The counts rise and fall with the day of the week, so they are modelled by week."
    return replace(observed, rows=_joined(rows, joins), weekdays=factors, habit=habit)


def _silent(counts: Floats, weekdays: np.ndarray, dated: bool) -> np.ndarray:
    """By weekday: whether it never has a case, though the days on both sides of it do."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(np.nan_to_num(counts), 3), 3)
    around = np.minimum(windows[:-4].mean(axis=1), windows[4:].mean(axis=1))
    zeros = counts == 0
    missed = np.bincount(weekdays, around * zeros, 7)
    silent = (np.bincount(weekdays, np.nan_to_num(counts), 7) == 0) & (missed >= _FEWEST_MISSED)
    # Once is enough for a weekend. Any other day must show itself a habit.
    once = np.bincount(weekdays, zeros & (around >= 1), 7) < 2
    silent &= ~once | (dated and silent[[*_WEEKEND]].all()) & np.isin(np.arange(7), _WEEKEND)
    return np.asarray(silent & (missed[silent].sum() >= _FEWEST_MISSED_IN_ALL))


def _joined(rows: Rows, joins: np.ndarray) -> Rows:
    """Each row that `joins` becomes part of the next. With no count after them, they have none."""
    ends = np.append(np.flatnonzero(~joins[:-1]), len(joins) - 1)
    firsts = np.append(0, ends[:-1] + 1)
    lowest, highest = (
        counts[ends] if rows.current else np.add.reduceat(counts, firsts)
        for counts in (rows.lowest, rows.highest)
    )
    weights = rows.counts + 0.5
    whole = np.add.reduceat(weights / np.maximum(rows.reported, 1e-3), firsts, axis=1)
    reported = np.minimum(np.add.reduceat(weights, firsts) / whole, 1)
    reported = np.where(reported > 1 - 1e-9, 1, reported) * (rows.known & ~joins)[ends]
    return rows._replace(
        last_days=rows.last_days[ends],
        lowest=lowest,
        highest=highest,
        log_factorials=special.gammaln(lowest + 1),
        reported=np.ascontiguousarray(reported),
        current_rows=len(ends) * rows.current,
    )
