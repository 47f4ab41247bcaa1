"""Levenberg-Marquardt descent of the negative log likelihood, for many starts at once.

SciPy's optimisers take one start at a time. Here each round solves every start, and every
finite difference, in a single batch, which makes many starts and whole profiles cheap.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from sickbay.core.expressions import Floats
from sickbay.inference.mle.descent_kernel import Indices, Search, Spots, advance, project
from sickbay.inference.problem import Problem

_DIFFERENCE = 1e-5
_identity = cache(np.eye)


@dataclass
class Local:
    """The objective around each of some points. Its curvature is the Fisher information."""

    point: Floats
    height: Floats  # infinite where the model cannot be run
    slope: Floats
    curvature: Floats
    gauges: Floats  # what gets an interval: the coordinates, then log R0 and the log attack rate
    gauge_slopes: Floats  # point, gauge, coordinate

    def __getitem__(self, which: Indices | NDArray[np.bool_] | list[int]) -> Local:
        return Local(*[getattr(self, each.name)[which] for each in fields(self)])

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of the first point's curvature."""
        return np.linalg.eigh(self.curvature[0])

    @property
    def spots(self) -> Spots:
        return Spots(self.point, self.height, self.slope, self.curvature)


def survey(problem: Problem, points: Floats, *, derived: bool = False) -> Local:
    """There are gauges only if `derived`."""
    (count, size), likelihood = points.shape, problem.likelihood
    steps = np.where(points > problem.space.upper - _DIFFERENCE, -_DIFFERENCE, _DIFFERENCE)
    around = points[:, None] + _identity(size + 1, size, -1) * steps[:, None]
    prediction = problem.predict_again(around.reshape(count * (size + 1), size))
    rows = slice(count * (size + 1))
    all_means = np.ascontiguousarray(prediction.means[rows]).reshape(count, size + 1, -1)
    local = _blank(points.copy())
    with np.errstate(all="ignore"):
        if derived:
            further = np.log([problem.r0(prediction), prediction.attack_rate]).T[rows]
            gauges = np.concatenate([around, further.reshape(count, size + 1, 2)], axis=2)
            slopes = (gauges[:, 1:] - gauges[:, :1]) / steps[:, :, None]
            local.gauges = gauges[:, 0].copy()
            local.gauge_slopes = np.where(np.isfinite(slopes), slopes, 0).swapaxes(1, 2)
        means = all_means[:, 0]
        scatter = likelihood.scatter(means)
        local.height = -likelihood.total(means, scatter)
        project(
            all_means,
            np.ascontiguousarray(steps),
            *likelihood.derivatives(means, scatter),
            local.spots,
        )
    return local


def _blank(points: Floats) -> Local:
    count, size = points.shape
    shapes = (count, (count, size), (count, size, size), (count, 0), (count, 0, size))
    return Local(points, *map(np.empty, shapes))


def descend(
    objective: Callable[[Floats, Indices], Local],
    starts: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    rounds: int,
) -> tuple[Local, NDArray[np.bool_]]:
    """The lowest point found from each start, without gauges; and whether its descent came to rest.

    `objective` takes points and the indices of the starts that they belong to.
    """
    (count, size), points = starts.shape, np.array(starts, order="C")
    best, moving = _blank(points.copy()), np.arange(count)
    search = Search(
        best.spots,
        np.empty((count, size)),
        np.empty(count),
        np.ones(count),
        np.zeros(count, dtype=bool),
        np.zeros(count, dtype=bool),
        *bounds,
        np.empty((size, size)),
        tolerance,
    )
    for done in range(rounds + 1):
        trial = objective(points[:count], moving[:count])
        if not (count := advance(search, trial.spots, moving, points, done == 0)):
            break
    return best, search.resting
