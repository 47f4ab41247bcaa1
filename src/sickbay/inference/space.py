"""The fitted parameters, on scales where a step of the same size means the same everywhere."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sickbay.core.distributions import Distribution
from sickbay.core.errors import SickbayError
from sickbay.core.expressions import Floats
from sickbay.engines.system import System

# Where a prior has no bound, the search ends this far out in its tail, or this many times
# its median away, whichever is further.
_TAIL = 1e-9
_REACH = 1e4


@lru_cache(maxsize=256)
def _frozen(prior: Distribution) -> tuple[Any, tuple[float, ...]]:
    """SciPy's form of a prior, with its ends, tails and median. All are slow to make."""
    frozen = prior.to_scipy()
    return frozen, (*frozen.support(), *frozen.ppf([_TAIL, 0.5, 1 - _TAIL]))


class Space:
    """A *point* has one coordinate for each fitted parameter; arrays of points end in that axis.

    A parameter that must be positive is searched by its logarithm; one that may be zero,
    by an inverse hyperbolic sine, which is linear near zero and logarithmic far from it.
    """

    def __init__(self, system: System, scope: Mapping[str, Any]) -> None:
        fitted = {name: p.prior for name, p in system.parameters.items() if p.prior is not None}
        self.names = tuple(fitted)
        self.priors, landmarks = [], np.empty((len(fitted), 5))
        for row, (name, text) in enumerate(fitted.items()):
            prior = Distribution.parse(text, scope)
            if np.size(scope[name]) > 1 or any(np.size(a) > 1 for a in prior.arguments):
                raise SickbayError(
                    f'"{name}" differs by group, so it cannot have one prior.',
                    "Give each group a parameter of its own.",
                    key=("parameters", name),
                )
            arguments = tuple(np.asarray(a).item() for a in prior.arguments)
            frozen, landmarks[row] = _frozen(Distribution(prior.family, arguments))
            self.priors.append(frozen)
        self.support = landmarks[:, :2]
        low, high, tail, median, far = landmarks.T
        self.logarithmic = (low > 0) | ((low == 0) & np.isinf(high))
        self._all_logarithmic = all(self.logarithmic.tolist())
        self._unit = np.where(np.isfinite(high), high - low, far - tail) / 20
        reach = np.where(self.logarithmic, 0, (far - tail) * 100)
        open_below = np.isinf(low) | (self.logarithmic & (low == 0))
        self._lowest = np.where(open_below, np.minimum(tail - reach, median / _REACH), low)
        self._lowest = np.where(self.logarithmic, np.maximum(self._lowest, 1e-100), self._lowest)
        self._highest = np.where(np.isinf(high), np.maximum(far + reach, median * _REACH), high)
        given = np.array([scope[name].item() for name in self.names])
        for index in ((given < low) | (given > high)).nonzero()[0]:
            raise SickbayError(
                f'The value of "{self.names[index]}", {given[index]:g}, is outside its prior, '
                f"which runs from {low[index]:g} to {high[index]:g}.",
                "Change one of them.",
                key=("parameters", self.names[index]),
            )
        marks = np.array([self._lowest, self._highest, given])
        self.lower, self.upper, self.start = self.point(marks)

    def __len__(self) -> int:
        return len(self.names)

    def point(self, numbers: Floats) -> Floats:
        numbers = np.minimum(np.maximum(numbers, self._lowest), self._highest)
        logarithms = np.log(np.where(self.logarithmic, numbers, 1))
        return np.where(self.logarithmic, logarithms, np.arcsinh(numbers / self._unit))

    def numbers(self, points: Floats) -> Floats:
        numbers = np.exp(points)
        if not self._all_logarithmic:
            numbers = np.where(self.logarithmic, numbers, self._unit * np.sinh(points))
        return np.minimum(np.maximum(numbers, self._lowest), self._highest)

    def natural(self, positions: Floats) -> Floats:
        """A sampler's positions, with the points that they begin with as the parameters' values."""
        points, others = positions[..., : len(self)], positions[..., len(self) :]
        return np.concatenate([self.numbers(points), others], axis=-1)

    def values(self, points: Floats) -> dict[str, Floats]:
        """Each parameter's values at `points`, as the engines take them."""
        return dict(zip(self.names, self.numbers(points).T, strict=True))

    def quantiles(self, levels: Floats) -> Floats:
        """The priors' quantiles; `levels` has a column for each parameter, or one for all."""
        levels = np.broadcast_to(levels, (len(levels), len(self)))
        numbers = np.empty(levels.shape)
        for index, prior in enumerate(self.priors):
            numbers[:, index] = prior.ppf(levels[:, index])
        return numbers

    def contains(self, points: Floats) -> Any:
        return ((points >= self.lower) & (points <= self.upper)).all(axis=-1)

    def log_prior(self, points: Floats) -> Floats:
        """The priors' joint log density over points, so with the change of scale."""
        inside = np.clip(points, self.lower, self.upper)
        stretch = np.where(self.logarithmic, inside, np.log(self._unit * np.cosh(inside)))
        total = stretch.sum(axis=1)
        for prior, column in zip(self.priors, self.numbers(inside).T, strict=True):
            total += prior.logpdf(column)
        return np.where(self.contains(points) & np.isfinite(total), total, -np.inf)
