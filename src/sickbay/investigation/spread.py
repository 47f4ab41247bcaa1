"""Spread within and between groups, from the cases' onsets and the groups' sizes.

Someone who is still well falls ill at a rate in proportion to the recent cases, each weighted by
the serial interval, with those of their own group counting `ratio` times. The likelihood is that
of the group in which each case arose, given that one arose then. Whatever acts on everyone alike,
such as a weekend or a closure, cancels out of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sickbay.core.results import Estimate
from sickbay.data.totals import Days, Floats
from sickbay.investigation.profiles import profile

_LOG_RATIOS = (math.log(1e-3), math.log(1e7))
_LONGEST_LAG = 60
_MOST_CELLS = 3_000_000
# Cases of one day are put in a random order. A few orders even out that luck in a small outbreak.
_ORDERS, _CASES_IN_ALL_ORDERS = 6, 3000


class Interval(NamedTuple):
    """A serial interval's mean and standard deviation, in days."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Spread:
    """`r_within` and `r_between` are a case's infectious contacts in its own group and outside.

    `share_by_chance` is the share within that even mixing would give, and `serial_interval` the
    mean in days that suits the onsets. `rests_on_sizes`: the groups were assumed to be of one size,
    and would not matter if their sizes were in proportion to their cases.
    """

    column: str
    share_within: Estimate
    ratio: Estimate
    share_by_chance: float
    r_within: float
    r_between: float | None
    method: Literal["onsets", "final sizes"]
    serial_interval: float | None = None
    sizes_assumed: bool = False
    rests_on_sizes: bool = False

    @property
    def matters(self) -> bool:
        return (self.ratio.lower or 0) > 1


class _History(NamedTuple):
    """What came before each case: a row for each, with a column for each lag or serial interval."""

    own: Floats  # cases in its group
    everyone: Floats  # cases anywhere
    own_pairs: Floats  # pairs of a case and someone still well in that case's group
    well: Floats  # people still well, in one column
    scored: Floats  # 0 for the first day's cases, whom nobody in the file infected


def spread_from_onsets(
    column: str, days: Days, groups: Days, sizes: Floats, interval: Interval | None
) -> Spread:
    """`groups` index `sizes`. Without `interval`, means of 1 to 20 days are weighed by fit."""
    days = days - days.min()
    kernels, log_prior = _serial_intervals(interval)
    orders = int(np.clip(_CASES_IN_ALL_ORDERS // len(days), 1, _ORDERS))
    histories = [_history(days, groups, sizes, kernels, seed) for seed in range(orders)]
    past = _History(*map(np.concatenate, zip(*histories, strict=True)))
    # As much as one case in the whole outbreak, so that a case long after all others is possible.
    trickle = 1 / (days.max() + 1 + (interval.mean if interval else 5))
    outside = np.maximum(past.everyone - past.own, 0) + trickle
    outside_pairs = np.maximum(past.well * (past.everyone + trickle) - past.own_pairs, 1e-12)
    weights = past.scored / orders

    def by_interval(log_ratio: float) -> Floats:
        ratio = math.exp(log_ratio)
        chances = (ratio * past.own + outside) / (ratio * past.own_pairs + outside_pairs)
        return np.asarray(weights @ np.log(chances))

    def share(log_ratio: float) -> float:
        inside = math.exp(log_ratio) * past.own
        belief = special.softmax(by_interval(log_ratio) + log_prior)
        return float(weights @ (inside / (inside + outside)) @ belief / weights.sum())

    def fitted(dispersion: float) -> tuple[float, float, float]:
        def log_likelihood(log_ratio: float) -> float:
            return float(special.logsumexp(by_interval(log_ratio) / dispersion + log_prior))

        return profile(log_likelihood, *_LOG_RATIOS)[:3]

    best = fitted(1)[0]
    kernel = kernels @ special.softmax(by_interval(best) + log_prior)
    r_within, r_between = _contacts(math.exp(best), days, groups, sizes, kernel)
    best, lower, upper = fitted(_dispersion(math.exp(best), days, groups, sizes, kernel, trickle))
    ratio = Estimate(
        0.0 if best == _LOG_RATIOS[0] else math.exp(best) if best < _LOG_RATIOS[1] else None,
        math.exp(lower) if lower > _LOG_RATIOS[0] else 0.0,
        math.exp(upper) if upper < _LOG_RATIOS[1] else None,
    )
    mean = float(np.arange(len(kernel)) @ kernel / kernel.sum())
    shares = Estimate(share(best), share(lower), share(upper))
    return Spread(column, shares, ratio, share(0), r_within, r_between, "onsets", mean)


def _dispersion(
    ratio: float, days: Days, groups: Days, sizes: Floats, weights: Floats, trickle: float
) -> float:
    """How much more than by chance the cases cluster, beyond the fit, in a group and a generation.

    A superspreader or a shared meal makes its many cases less than so many pieces of evidence.
    """
    from scipy import signal

    if len(sizes) * (days.max() + 1) > _MOST_CELLS:
        return 1.0
    onsets = np.zeros((days.max() + 1, len(sizes)))
    np.add.at(onsets, (days, groups), 1)
    own = signal.lfilter(np.append(0, weights[1:]), [1.0], onsets, axis=0)
    well = sizes - onsets.cumsum(axis=0) + onsets / 2
    rates = well * ((ratio - 1) * own + own.sum(axis=1, keepdims=True) + trickle)
    shares = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)
    expected = shares * onsets.sum(axis=1, keepdims=True)
    generation = max(round(float(np.arange(len(weights)) @ weights)), 1)
    starts = np.arange(1, len(onsets), generation)
    misses = np.add.reduceat(onsets - expected, starts)
    variances = np.add.reduceat(expected * (1 - shares), starts)
    return max(float((misses**2).sum() / max(variances.sum(), 1e-9)), 1.0)


def _serial_intervals(given: Interval | None) -> tuple[Floats, Floats]:
    """Weights by lag, a column for each serial interval that is entertained, and its log prior."""
    if given:
        steps = np.linspace(-2, 2, 5)
        means, log_prior = given.mean * np.exp(0.2 * steps), -(steps**2) / 2
        variations = np.clip(given.sd / given.mean * np.array([0.7, 1, 1.4]), 0.1, 1.5)
    else:
        means, log_prior, variations = np.geomspace(1, 20, 9), np.zeros(9), np.array([0.3, 0.7])
    shapes = np.repeat(variations**-2.0, len(means))
    scales = np.tile(means, len(variations)) / shapes
    last = min(math.ceil((special.gammaincinv(shapes, 0.99) * scales).max()), _LONGEST_LAG)
    # Either onset may fall anywhere in its day.
    moments = np.arange(last + 1)[:, None, None] + (np.arange(10)[:, None] + 0.5) / 10
    weights = np.diff(special.gammainc(shapes, moments / scales).mean(axis=1), axis=0, prepend=0)
    return weights, np.tile(log_prior, len(variations))


def _history(days: Days, groups: Days, sizes: Floats, kernels: Floats, seed: int) -> _History:
    order = np.lexsort((groups, days))
    order = order[np.lexsort((np.random.default_rng(seed).random(len(days)), days[order]))]
    days, groups, lags = days[order], groups[order], len(kernels)
    # On average a case has only half of its own day's cases before it.
    kernels = np.vstack([2 * kernels[:1], kernels[1:]])
    rank = pd.Series(groups).groupby(groups).cumcount().to_numpy()
    rank_today = pd.Series(groups).groupby([days, groups]).cumcount().to_numpy()
    left = sizes[groups] - rank - 1
    # These hold the last days in a ring: day d is in column d % lags.
    recent, totals, pairs = np.zeros((len(sizes), lags)), np.zeros(lags), np.zeros(lags)
    parts, before = [], 0
    for today in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days)) + 1):
        day = int(days[today[0]])
        stale = np.arange(before + 1, min(day, before + lags) + 1) % lags
        recent[:, stale], totals[stale], pairs[stale], before = 0, 0, 0, day
        own, everyone = recent[groups[today]], np.tile(totals, (len(today), 1))
        own[:, day % lags], everyone[:, day % lags] = rank_today[today], np.arange(len(today))
        change = -own
        change[:, day % lags] += left[today]
        own_pairs = pairs + np.cumsum(change, axis=0) - change
        weights = kernels[(day - np.arange(lags)) % lags]
        parts.append((own @ weights, everyone @ weights, own_pairs @ weights))
        pairs += change.sum(axis=0)
        np.add.at(recent[:, day % lags], groups[today], 1)
        totals[day % lags] = len(today)
    own, everyone, own_pairs = map(np.concatenate, zip(*parts, strict=True))
    well = sizes.sum() - np.arange(len(days))[:, None]
    return _History(own, everyone, own_pairs, well, (days > 0).astype(float))


def _contacts(
    ratio: float, days: Days, groups: Days, sizes: Floats, weights: Floats
) -> tuple[float, float]:
    """The rates at which the exposure up to the last onset gives as many cases as there were."""
    passed = np.cumsum(weights / weights.sum()) - weights / weights.sum() / 2

    def exposure(members: Days, size: float) -> float:
        """Each person is exposed to each case until their own onset, or else to the end."""
        onsets = np.bincount(members - members.min()).astype(float)
        felt = np.convolve(onsets, np.diff(passed, prepend=0))[: len(onsets)].cumsum()
        among_cases = onsets @ felt - passed[0] * len(members)
        by_the_end = passed[np.minimum(days.max() - members, len(passed) - 1)]
        return float(among_cases + (size - len(members)) * by_the_end.sum())

    order = np.argsort(groups, kind="stable")
    heads = np.flatnonzero(np.diff(groups[order], prepend=-1))
    inside = sum(map(exposure, np.split(days[order], heads[1:]), sizes[groups[order][heads]]))
    between = exposure(days, sizes.sum()) - inside
    rate = (days > 0).sum() / max(ratio * inside + between, 1e-9)
    own_size = float(sizes @ sizes / sizes.sum())
    return float(rate * ratio * (own_size - 1)), float(rate * (sizes.sum() - own_size))
