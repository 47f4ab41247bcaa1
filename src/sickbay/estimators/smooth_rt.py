"""A daily Rt from a filter and smoother over a grid of its values.

Log R drifts, follows trends and sometimes jumps, and each day's local cases are negative binomial
about R times the infectiousness of earlier cases. How R changes and how erratic the counts are is
not known, so the result is averaged over settings by how well each explains them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sickbay.core.densities import negbin_log_density
from sickbay.estimators.generation import infectiousness
from sickbay.estimators.intervals import Array
from sickbay.estimators.renewal import Renewal
from sickbay.estimators.weekdays import weekday_pattern

_STEP = 0.02
_LOGS = np.arange(np.log(0.02), np.log(30), _STEP)
_FIRST = (np.log(1.5), 0.7)  # the mean and sd of log R before any count
_JUMP = 0.7  # the sd of a jump in log R
_TURN = 0.15  # the chance in a day that a trend gives way to the next steeper, or the next gentler
_USUAL_SERIAL_DAYS = 3
_LEAST_PRESSURE = 1e-3
_NEGLIGIBLE = 1e-4


class _Change(NamedTuple):
    """In a day, if cases are three days apart."""

    drift: float  # the sd of log R's change
    prior: float
    jumps: float = 0.01  # the chance of a jump
    trends: tuple[float, ...] = (0,)  # the means of log R's change, among which it wanders
    pool: float = np.inf  # if R falls as people run out, their number over the cases so far


class _Noise(NamedTuple):
    """A count's variance is clumping · mean + (scatter · mean)²."""

    clumping: float
    scatter: float
    prior: float
    silent: float = 0.002  # the chance that nobody reports on a day, so that it reads 0


_CHANGES = (
    _Change(0.008, 1, jumps=0.002),
    _Change(0.008, 1, jumps=0.03),
    _Change(0.04, 1),
    _Change(0.1, 1),
    _Change(0.2, 0.3, jumps=0.03),
    _Change(0.035, 1, trends=(-0.045,)),
    _Change(0.025, 1, trends=(-0.135, -0.09, -0.045, 0, 0.045, 0.09, 0.135)),
    # These are sized by the counts that they then explain, so their priors are kept low.
    _Change(0.04, 0.1, jumps=0.03, pool=1.04),
    _Change(0.04, 0.125, jumps=0.03, pool=1.15),
    _Change(0.04, 0.15, jumps=0.03, pool=1.5),
)
_NOISES = (
    _Noise(1, 0.02, 4),
    _Noise(1, 0.12, 1),
    _Noise(1, 0.28, 1),
    _Noise(1, 0.45, 1),
    _Noise(3, 0.1, 1),
    _Noise(2, 0.7, 0.5, silent=0.1),
)


@dataclass(frozen=True, eq=False)
class Daily:
    """R's posterior on each day."""

    mean: Array
    sd: Array
    lower: Array
    upper: Array


def smooth(renewals: list[Renewal], serial_mean: float, usable: NDArray[np.bool_]) -> Daily:
    """`renewals` are equally likely completions of one series, which differ in their last days.

    Only the `usable` days' counts are evidence.
    """
    evidence = _likelihoods(renewals, usable & (renewals[0].rows >= 0))
    moves = [
        _Move.of(change, renewals[len(renewals) // 2].local, serial_mean) for change in _CHANGES
    ]
    priors = np.outer([c.prior for c in _CHANGES], [n.prior for n in _NOISES])[..., None]
    scores = np.log(priors) + [sum(log for _, log in _filtered(evidence, move)) for move in moves]
    # By change, noise and completion. Each completion keeps its own equal share.
    weights = special.softmax(scores, axis=(0, 1)) / scores.shape[-1]
    chances = np.zeros((len(evidence), len(_LOGS)))
    for move, weight in zip(moves, weights, strict=True):
        if (noises := weight.sum(axis=1) > _NEGLIGIBLE).any():
            beliefs = [each for each, _ in _filtered([day[noises] for day in evidence], move)]
            chances += _smoothed(beliefs, move, weight[noises])
    return _summed_up(chances / chances.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class _Move:
    """How R gets from one day to the next. A belief's last two axes are R's trend and its value."""

    chances: Array  # from each value (rows) to each value
    turns: Array  # from each trend to each trend
    shifts: NDArray[np.int64]  # by day and trend: the places that R moves up the grid

    @classmethod
    def of(cls, change: _Change, cases: Array, serial_mean: float) -> _Move:
        # R changes more slowly where generations are longer, but not in proportion.
        pace = (_USUAL_SERIAL_DAYS / max(serial_mean, 1)) ** 0.5
        used = (cases.cumsum() - cases) / (change.pool * max(cases.sum(), 1))
        paths = np.outer(np.arange(len(cases)), change.trends) * pace + np.log1p(-used)[:, None]
        shifts = np.diff(np.round(paths / _STEP), axis=0, prepend=0).astype(np.int64)
        places = np.arange(len(change.trends))
        turns = _TURN * pace * (np.abs(places - places[:, None]) == 1)
        turns += np.diag(1 - turns.sum(axis=1))
        return cls(_chances(change.drift * pace**0.5, change.jumps), turns, shifts)

    def onto(self, day: int, beliefs: Array) -> Array:
        if self.shifts[day].any():
            beliefs = self.turns @ beliefs
            for trend, shift in enumerate(self.shifts[day]):
                beliefs[..., trend, :] = _shifted(beliefs[..., trend, :], shift)
        return np.asarray(beliefs.reshape(-1, len(_LOGS)) @ self.chances).reshape(beliefs.shape)

    def back_from(self, day: int, ratios: Array) -> Array:
        moved = (ratios.reshape(-1, len(_LOGS)) @ self.chances.T).reshape(ratios.shape)
        if not self.shifts[day].any():
            return np.asarray(moved)
        places = np.clip(np.arange(len(_LOGS)) + self.shifts[day, :, None], 0, len(_LOGS) - 1)
        return np.asarray(self.turns @ moved[..., np.arange(len(places))[:, None], places])


@lru_cache(maxsize=8)
def _chances(sd: float, jumps: float) -> Array:
    moved = _LOGS - _LOGS[:, None]
    if sd < _STEP:  # too fine for the grid, so a rare step of one place with that variance
        drift = np.eye(len(_LOGS)) + (sd / _STEP) ** 2 / 2 * np.isclose(np.abs(moved), _STEP)
    else:
        drift = np.exp(-np.minimum((moved / sd) ** 2 / 2, 100))
    jump = np.exp(-((moved / _JUMP) ** 2) / 2 - ((_LOGS / 1.5) ** 2) / 2)
    drift, jump = (each / each.sum(axis=1, keepdims=True) for each in (drift, jump))
    return np.asarray((1 - jumps) * drift + jumps * jump)


def _shifted(beliefs: Array, places: int) -> Array:
    """Up the grid. What would leave it stays at its edge."""
    if places > 0:
        return _shifted(beliefs[..., ::-1], -places)[..., ::-1]
    moved = np.zeros_like(beliefs)
    moved[..., : len(_LOGS) + places] = beliefs[..., -places:]
    moved[..., 0] += beliefs[..., :-places].sum(axis=-1)
    return moved


def _likelihoods(renewals: list[Renewal], usable: NDArray[np.bool_]) -> list[Array]:
    """For each day, by noise, completion and value of R. Completions are one while much alike."""
    weekdays = weekday_pattern(np.median([each.cases for each in renewals], axis=0), usable)
    local = np.array([each.local for each in renewals])
    pressure = weekdays * np.array(
        [infectiousness(each.cases / weekdays, each.weights) for each in renewals]
    )
    usual = local.mean(axis=0)
    least_noise = usual + (_NOISES[0].scatter * usual) ** 2
    differ = np.logical_or.accumulate(local.var(axis=0) > least_noise / 10 + 1e-9)
    clumping, scatter, _, silent = np.array(_NOISES).T[..., None, None]
    days = []
    for day in range(len(usual)):
        counts, sources = local[:, day, None], pressure[:, day, None]
        if not differ[day]:
            counts, sources = (each.mean(axis=0, keepdims=True) for each in (counts, sources))
        means = np.maximum(sources, _LEAST_PRESSURE) * np.exp(_LOGS)
        logs = negbin_log_density(counts, means, 1 / ((clumping - 1) / means + scatter**2))
        logs = np.logaddexp(logs + np.log1p(-silent), np.where(counts > 0, -np.inf, np.log(silent)))
        # Cases with nobody to have caught it from came from outside, and say nothing of R.
        logs *= usable[day] & (sources > _LEAST_PRESSURE) & (counts < 100 * sources + 2)
        days.append(np.exp(logs - logs.max(axis=(0, 2), keepdims=True)) + 1e-30)
    return days


def _filtered(evidence: list[Array], move: _Move) -> Iterator[tuple[Array, Array]]:
    """Each day's belief given the counts so far, and the log chance of its count."""
    belief = special.softmax(-(((_LOGS - _FIRST[0]) / _FIRST[1]) ** 2) / 2)
    belief = np.tile(belief / len(move.turns), (len(move.turns), 1))
    for day, likelihood in enumerate(evidence):
        belief = move.onto(day, belief) * likelihood[..., None, :]
        total = belief.sum(axis=(-2, -1))
        belief /= total[..., None, None]
        yield belief, np.log(total)


def _smoothed(beliefs: list[Array], move: _Move, weights: Array) -> Array:
    """By day and value of R, given all the counts. `weights` are by noise and completion."""
    later = beliefs[-1] * weights[..., None, None]
    days = [later.sum(axis=(0, 1, 2))]
    for day in range(len(beliefs) - 1, 0, -1):
        belief = beliefs[day - 1]
        if belief.shape != later.shape:
            later = later.sum(axis=1, keepdims=True)
        later = belief * move.back_from(day, later / np.maximum(move.onto(day, belief), 1e-300))
        days.append(later.sum(axis=(0, 1, 2)))
    return np.array(days[::-1])


def _summed_up(chances: Array) -> Daily:
    values, edges = np.exp(_LOGS), np.exp(np.append(_LOGS, _LOGS[-1] + _STEP) - _STEP / 2)
    mean = chances @ values
    below = np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
    lower, upper = np.array([np.interp([0.025, 0.975], day, edges) for day in below]).T
    return Daily(mean, np.sqrt(np.maximum(chances @ values**2 - mean**2, 0)), lower, upper)
