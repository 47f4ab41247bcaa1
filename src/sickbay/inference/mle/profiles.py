"""95% intervals around a maximum of the likelihood, for each of the gauges of `descent.Local`.

A profile follows the best fit that can be had while one gauge is pulled from its estimate. The
pull is a spring on that gauge, so R0 and the attack rate are profiled just as a parameter is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sickbay.core.expressions import Floats
from sickbay.inference.mle.descent import Local, descend, survey
from sickbay.inference.mle.descent_kernel import Indices
from sickbay.inference.problem import Problem

_FURTHEST = math.log(30)  # a limit further off than a factor of 30 counts as none
_FIRST_PULL = 0.4
_ROUNDS = 16


@dataclass(frozen=True)
class Limits:
    """Each has a row for each gauge, and columns for the lower and the upper end."""

    ends: Floats
    found: np.ndarray[tuple[int, ...], np.dtype[np.bool_]]  # else the data allow all that was tried
    better_point: Floats | None = None  # a profile can stumble on a higher maximum


def critical_root(problem: Problem) -> float:
    """The root of twice the fall in log likelihood at a 95% limit.

    Where the noise is itself estimated, this is the value that is exact for linear least squares;
    the large-sample 1.96 would make intervals from a fortnight of counts too narrow.
    """
    count = len(problem.likelihood.data)
    if not problem.likelihood.scatter_count:
        return float(special.ndtri(0.975))
    spare = count - len(problem.space)
    return math.sqrt(count * math.log1p(special.stdtrit(spare, 0.975) ** 2 / spare))


def covariance(peak: Local, loosest: float) -> Floats:
    """The inverse curvature, with no direction's standard deviation above `loosest`."""
    values, vectors = peak.axes
    return np.asarray((vectors / np.maximum(values, loosest**-2)) @ vectors.T)


def _errors(peak: Local) -> tuple[Floats, Floats]:
    """Each gauge's standard error, and how the coordinates move with it."""
    slopes = peak.gauge_slopes[0]
    along = slopes @ covariance(peak, loosest=1e3)
    variances = np.maximum((along * slopes).sum(axis=1), 0)
    return np.sqrt(variances), along / np.maximum(variances, 1e-300)[:, None]


def from_curvature(problem: Problem, peak: Local) -> Limits:
    reach = (critical_root(problem) * _errors(peak)[0])[:, None] * [-1, 1]
    ends = peak.gauges[0][:, None] + np.clip(reach, -_FURTHEST, _FURTHEST)
    found, size = np.abs(reach) < _FURTHEST, len(problem.space)
    inside = np.clip(ends[:size], problem.space.lower[:, None], problem.space.upper[:, None])
    found[:size] &= inside == ends[:size]
    ends[:size] = inside
    return Limits(ends, found)


def from_profiles(problem: Problem, peak: Local) -> Limits:
    errors, paths = _errors(peak)
    critical, centre = critical_root(problem), peak.gauges[0]
    walks = [
        _Walk(gauge, side, peak.point[0], side * paths[gauge], critical, errors[gauge])
        for gauge in range(len(centre))
        for side in (-1, 1)
    ]
    for walk in walks:
        if not (errors[walk.gauge] > 1e-9 and math.isfinite(centre[walk.gauge])):
            walk.end, walk.found = 0.0, True  # nothing that is fitted moves this gauge
    for _ in range(_ROUNDS):
        if not (going := [walk for walk in walks if walk.end is None]):
            break
        points, heights, distances = _pull(problem, going, centre)
        if heights.min() < peak.height[0] - 0.05:
            return Limits(np.empty(0), np.empty(0, bool), points[heights.argmin()])
        roots = np.sqrt(2 * np.maximum(heights - peak.height[0], 0))
        for walk, point, distance, root in zip(going, points, distances, roots, strict=True):
            walk.record(point, distance, root)
    for walk in (walk for walk in walks if walk.end is None):
        walk.give_up()
    ends = np.array([centre[walk.gauge] + walk.side * (walk.end or 0) for walk in walks])
    return Limits(ends.reshape(-1, 2), np.array([walk.found for walk in walks]).reshape(-1, 2))


def _pull(problem: Problem, walks: list[_Walk], centre: Floats) -> tuple[Floats, Floats, Floats]:
    """The best point under each walk's next pull: its height without the spring, and distance."""
    gauge, side = np.array([(walk.gauge, walk.side) for walk in walks]).T
    aims = centre[gauge] + side * np.array([walk.aim for walk in walks])
    stiffness = np.array([walk.stiffness for walk in walks])

    def with_spring(points: Floats, which: Indices) -> Local:
        local, rows = survey(problem, points, derived=True), np.arange(len(which))
        stretch = np.nan_to_num(local.gauges[rows, gauge[which]] - aims[which], nan=1e3)
        stretch = np.clip(stretch, -1e3, 1e3)
        slopes, strength = local.gauge_slopes[rows, gauge[which]], stiffness[which]
        local.height += 0.5 * strength * stretch**2
        local.slope += (strength * stretch)[:, None] * slopes
        local.curvature += strength[:, None, None] * slopes[:, :, None] * slopes[:, None, :]
        return local

    bounds = problem.space.lower, problem.space.upper
    guesses = np.clip([walk.guess() for walk in walks], *bounds)
    # A guess that runs ahead along a straight line can leave the valley, or the valid region.
    starts = np.concatenate([guesses, [walk.inner.point for walk in walks]])
    everyone = np.arange(len(walks))
    ahead, behind = with_spring(starts, np.tile(everyone, 2)).height.reshape(2, -1)
    starts = np.where((ahead < behind)[:, None], guesses, starts[len(walks) :])
    points = descend(with_spring, starts, bounds, tolerance=2e-3, rounds=25)[0].point
    reached = survey(problem, points, derived=True)
    return points, reached.height, side * (reached.gauges[everyone, gauge] - centre[gauge])


@dataclass(frozen=True)
class _Mark:
    point: Floats
    distance: float
    root: float


class _Walk:
    """One gauge, pulled to one side until the fit is as much worse as a 95% limit allows."""

    def __init__(
        self, gauge: int, side: int, point: Floats, path: Floats, critical: float, error: float
    ) -> None:
        self.gauge, self.side, self.critical, self._path = gauge, side, critical, path
        self.inner = _Mark(point, 0.0, 0.0)
        self._outer: _Mark | None = None
        self.aim = min(critical * error, _FIRST_PULL)
        self._firmness, self._stalls = 1.0, 0
        self.end: float | None = None
        self.found = False

    @property
    def stiffness(self) -> float:
        return self._firmness * (15 / max(self.aim - self.inner.distance, 0.2 * self.aim)) ** 2

    def guess(self) -> Floats:
        move = self._path * (self.aim - self.inner.distance)
        return self.inner.point + move / max(np.abs(move).max() / 2, 1)

    def record(self, point: Floats, distance: float, root: float) -> None:
        mark, earlier = _Mark(point, distance, root), self.inner
        progress = distance - earlier.distance
        if abs(root - self.critical) < 0.01 * self.critical and distance > 0:
            self.end, self.found = distance * self.critical / root, True
            return
        if root > self.critical:
            self._outer = mark
        elif progress > 0.1 * (self.aim - earlier.distance):
            self.inner, self._path = mark, (point - earlier.point) / progress
        else:
            # Either a wall that a firmer spring will climb, or the edge of what can be tried.
            self.inner = mark if progress > 0 else earlier
            self._firmness, self._stalls = self._firmness * 30, self._stalls + 1
        if self._outer is not None and self._outer.distance - self.inner.distance < 0.01 * self.aim:
            self.give_up()
        elif self._outer is not None:
            self.aim = self._crossing(self._outer, margin=0.1)
        elif self._stalls > 2 or distance >= _FURTHEST:
            self.give_up()
        elif self.inner is mark:
            rise = max(root - earlier.root, 1e-9) / max(progress, 1e-12)
            further = min((self.critical - root) / rise, 1.5 * max(distance, _FIRST_PULL), 1.5)
            self.aim = distance + max(further, 0.02 * self.aim)

    def give_up(self) -> None:
        self.found = self._outer is not None
        self.end = self.inner.distance if self._outer is None else self._crossing(self._outer, 0)

    def _crossing(self, outer: _Mark, margin: float) -> float:
        part = (self.critical - self.inner.root) / (outer.root - self.inner.root)
        part = min(max(part, margin), 1 - margin / 10)
        return self.inner.distance + part * max(outer.distance - self.inner.distance, 0)
