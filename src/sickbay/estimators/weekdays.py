"""How counts and the habits of their reporting differ by the day of the week."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from sickbay.estimators.intervals import Array

_CLEAR = 4  # times the spread among weekdays that chance gives; it gives this about once in 200
_HABIT_WEEKS = 3


def weekday_means(days: NDArray[np.int64], values: Array) -> tuple[Array, float] | None:
    """By day modulo 7: the mean, and the share of the means' spread that is not chance.

    None if chance could explain it all.
    """
    weekdays = days % 7
    seen = np.bincount(weekdays, minlength=7)
    if seen.min() < 2:
        return None
    means = np.bincount(weekdays, values) / seen
    within = ((values - means[weekdays]) ** 2).sum() / (len(values) - 7)
    between = (seen * (means - values.mean()) ** 2).sum() / 6
    return None if between <= _CLEAR * within + 1e-3 else (means, 1 - within / between)


def weekday_pattern(cases: Array, counted: NDArray[np.bool_]) -> Array:
    """Each day's usual cases as a multiple of its week's, or ones where chance would explain it."""
    days = len(cases)
    if days < 7:
        return np.ones(days)
    around = np.pad(np.convolve(cases, np.ones(7) / 7, "valid"), 3)
    usable = (around >= 3) & np.pad(np.convolve(counted, np.ones(7), "valid") == 7, 3)
    ratios = np.where(usable, cases / np.maximum(around, 1), 0)
    if (found := weekday_means(np.flatnonzero(usable), ratios[usable])) is None:
        return np.ones(days)
    means, real = found
    # Habits change, so each week takes those of the weeks around it.
    sums, weights = (
        ndimage.gaussian_filter1d(
            np.pad(each, (0, -days % 7)).reshape(-1, 7), _HABIT_WEEKS, 0, mode="constant"
        )
        for each in (ratios, usable.astype(float))
    )
    weeks = (sums + 0.02 * means) / (weights + 0.02)
    weeks = np.maximum(1 + real * (weeks - 1), 0.02)
    return np.asarray((weeks / weeks.mean(axis=1, keepdims=True)).ravel()[:days])


def latest_pattern(days: NDArray[np.int64], cases: Array) -> Array:
    """By day modulo 7: the `weekday_pattern` of the last week. `days` rise, and may have gaps."""
    if not len(days) or days[-1] - days[0] < 6:
        return np.ones(7)
    every_day = np.arange(days[0], days[-1] + 1)
    counts = np.zeros(len(every_day))
    counts[days - days[0]] = cases
    last_week = weekday_pattern(counts, np.isin(every_day, days))[-7:]
    return np.asarray(np.roll(last_week / last_week.mean(), every_day[-7] % 7))
