"""How probable the data are, given the counts that a model expects.

*Means* are arrays of members by data: the known rows of each series in turn, then the totals.
*Scatter* has a column for each series, as `noise` defines it.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sickbay.core.expressions import Floats
from sickbay.inference.noise import (
    DISPERSION_RANGE,
    Noise,
    log_chance_between,
    log_density,
    positive,
)

_GRID = np.log(np.geomspace(*DISPERSION_RANGE, num=24))


@dataclass(frozen=True)
class Counts:
    """The known rows of one series. `lowest` and `highest` differ where a count is like "<5"."""

    noise: Noise
    lowest: Floats
    highest: Floats
    k: float | None = None  # where the study fixes it

    @cached_property
    def values(self) -> Floats:
        """The middle of a range stands in for it where one number is needed."""
        return np.where(np.isinf(self.highest), self.lowest, (self.lowest + self.highest) / 2)

    @cached_property
    def ranges(self) -> NDArray[np.intp]:
        """The rows that count as a range. Least squares takes the middle instead."""
        return np.flatnonzero((self.lowest < self.highest) & (self.noise != "normal"))

    def log_density(self, means: Floats, scatter: Floats) -> Floats:
        """Of each row, which is the last axis."""
        densities = log_density(self.noise, self.values, means, scatter)
        if len(rows := self.ranges):
            densities[..., rows] = self.log_chance_of_ranges(means[..., rows], scatter)
        return densities

    def log_chance_of_ranges(self, means: Floats, scatter: Floats) -> Floats:
        lowest, highest = self.lowest[self.ranges], self.highest[self.ranges]
        return log_chance_between(self.noise, lowest, highest, means, scatter)


class Likelihood:
    def __init__(self, series: Sequence[Counts], totals: Floats, total_sds: Floats) -> None:
        self.series, self.noises = tuple(series), [counts.noise for counts in series]
        self.data = np.concatenate([*(counts.values for counts in series), totals])
        ends = list(itertools.accumulate((len(counts.values) for counts in series), initial=0))
        self.spans = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.rows = ends[-1]
        self.total_sds = total_sds
        # The series whose k is to be estimated.
        self.negbin = [k for k, each in enumerate(series) if each.noise == "negbin" and not each.k]
        self.given_scatter = np.array([1 / counts.k if counts.k else 0.0 for counts in series])
        self.normal = [k for k, noise in enumerate(self.noises) if noise == "normal"]
        self._is_normal = np.array([noise == "normal" for noise in self.noises], dtype=bool)
        self._normal_rows = sum(len(series[k].values) for k in self.normal)
        self._normal_shares = np.zeros(len(self.data))  # of each datum in the mean square
        for k in self.normal:
            self._normal_shares[self.spans[k]] = 1 / max(self._normal_rows, 1)
        self._least_sigma = 1e-7 * max(self.data.max(), 1)  # below this, only the solver errs

    @property
    def scatter_count(self) -> int:
        """How many numbers are estimated to describe the noise."""
        return len(self.negbin) + bool(self.normal)

    def sigma(self, means: Floats) -> Floats:
        squares = np.square(means - self.data) @ self._normal_shares
        return np.asarray(np.maximum(np.sqrt(squares), self._least_sigma))

    def scatter(self, means: Floats, dispersions: Floats | None = None) -> Floats:
        """The most likely scatter; `dispersions` may give that of the `negbin` series."""
        scatter = self.given_scatter[None].repeat(len(means), axis=0)
        if self.normal:
            np.copyto(scatter, self.sigma(means)[:, None], where=self._is_normal)
        if dispersions is not None:
            scatter[:, self.negbin] = dispersions
            return scatter
        for k in self.negbin:
            scatter[:, k] = _best_dispersion(self.series[k], means[:, self.spans[k]])
        return scatter

    def draw_sigmas(self, scatter: Floats, generator: np.random.Generator) -> Floats:
        """`scatter` with σ drawn from its posterior under a prior that is flat in log σ."""
        drawn, rows = scatter.copy(), self._normal_rows
        if rows:
            drawn[:, self.normal] *= np.sqrt(rows / generator.chisquare(rows, (len(drawn), 1)))
        return drawn

    def pointwise(self, means: Floats, scatter: Floats) -> Floats:
        """The log likelihood of each datum."""
        parts = [
            counts.log_density(means[:, span], scatter[:, k, None])
            for k, (counts, span) in enumerate(zip(self.series, self.spans, strict=True))
        ]
        if len(self.total_sds):
            tail = slice(self.rows, None)
            parts.append(log_density("normal", self.data[tail], means[:, tail], self.total_sds))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def total(self, means: Floats, scatter: Floats) -> Floats:
        """The log likelihood of all the data; minus infinity where the model could not be run."""
        return np.asarray(np.fmax(self.pointwise(means, scatter).sum(axis=1), -np.inf))

    def variances(self, means: Floats, scatter: Floats) -> Floats:
        variances = np.empty_like(means)
        if len(self.total_sds):
            variances[:, self.rows :] = self.total_sds**2
        for k, (noise, span) in enumerate(zip(self.noises, self.spans, strict=True)):
            if noise == "normal":
                variances[:, span] = np.square(scatter[:, k, None])
            else:
                expected = positive(means[:, span])
                variances[:, span] = expected * (1 + scatter[:, k, None] * expected)
        return variances

    def derivatives(self, means: Floats, scatter: Floats) -> tuple[Floats, Floats]:
        """Of minus each datum's log likelihood by its mean: the first, and the expected second."""
        information = 1 / self.variances(means, scatter)
        gradient = information * (means - self.data)
        for k, (counts, span) in enumerate(zip(self.series, self.spans, strict=True)):
            if len(counts.ranges):
                rows = span.start + counts.ranges
                # On the log scale, where a range's log chance bends one way only.
                centre, step = positive(means[:, rows]), 1e-3
                around = centre * np.exp([-step, 0, step])[:, None, None]
                below, at, above = counts.log_chance_of_ranges(around, scatter[:, k, None])
                gradient[:, rows] = (below - above) / (2 * step * centre)
                information[:, rows] = np.maximum(2 * at - below - above, 0) / (step * centre) ** 2
        return gradient, information

    def nearest(self, means: Floats) -> Floats:
        """The data, with each range as the count in it that is nearest to one member's `means`."""
        data = self.data.copy()
        for counts, span in zip(self.series, self.spans, strict=True):
            rows = counts.ranges
            data[span][rows] = means[span].round().clip(counts.lowest, counts.highest)[rows]
        return data


def _best_dispersion(counts: Counts, means: Floats) -> Floats:
    """A coarse grid, then ever narrower parabolas, for all members at once."""

    means = np.where(np.isfinite(means), means, 0)[:, None, :]

    def heights(logarithms: Floats) -> Floats:
        return np.asarray(counts.log_density(means, np.exp(logarithms)[..., None]).sum(axis=-1))

    best: Floats = _GRID[heights(_GRID).argmax(axis=1)]
    for width in (0.4, 0.1, 0.01):
        below, middle, above = heights(best[:, None] + [-width, 0, width]).T
        bend = np.maximum(2 * middle - below - above, 1e-12)
        best = best + width * ((above - below) / (2 * bend)).clip(-2, 2)
        best = best.clip(_GRID[0], _GRID[-1])
    return np.exp(best)
