"""The arithmetic of `descent`. Its arrays are tiny, so NumPy would spend its time on calls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled.jit import helper, kernel, routine
from sickbay.compiled.references import by_reference
from sickbay.core.expressions import Floats

Indices = NDArray[np.intp]
_LARGEST = float(np.finfo(float).max)
_LONGEST_STEP = 1.5
_HARDLY_DAMPED = 1e-3


class Spots(NamedTuple):
    """The objective around some points, one in each row."""

    point: Floats
    height: Floats
    slope: Floats
    curvature: Floats


class Search(NamedTuple):
    """With a row for each start, but for the bounds and `matrix`."""

    lowest: Spots
    step: Floats  # the latest
    expected: Floats  # its gain, by the slope
    damping: Floats
    on_excursion: NDArray[np.bool_]
    resting: NDArray[np.bool_]
    lower: Floats
    upper: Floats
    matrix: Floats  # to work in
    tolerance: float


@helper
def _finite(number: float) -> float:
    return 0.0 if math.isnan(number) else min(max(number, -_LARGEST), _LARGEST)


@kernel
def project(
    means: Floats, steps: Floats, gradient: Floats, information: Floats, found: Spots
) -> None:
    """Fill the slopes and curvatures, from the likelihood's derivatives by each datum's mean.

    `means` are by point; then the point itself, and a step from it in each coordinate; and datum.
    """
    size = steps.shape[1]
    for at in range(len(steps)):
        for one in range(size):
            for other in range(one + 1):
                slope = curvature = 0.0
                for datum in range(means.shape[2]):
                    own = (means[at, one + 1, datum] - means[at, 0, datum]) / steps[at, one]
                    its = (means[at, other + 1, datum] - means[at, 0, datum]) / steps[at, other]
                    if math.isfinite(own):
                        slope += own * gradient[at, datum]
                        curvature += own * its * information[at, datum] if math.isfinite(its) else 0
                found.slope[at, one] = _finite(slope)
                found.curvature[at, one, other] = _finite(curvature)
                found.curvature[at, other, one] = _finite(curvature)


@routine
def _newton(search: Search, start: int, spots: Spots, row: int, damping: float) -> float:
    """Set the start's step from a spot, and return the gain that the slope expects of it.

    Coordinates that press against a bound are held there.
    """
    matrix, step, size = search.matrix, search.step[start], len(search.lower)
    for one in range(size):
        point, slope = spots.point[row, one], spots.slope[row, one]
        held = point <= search.lower[one] if slope > 0 else point >= search.upper[one]
        step[one] = 0.0 if held else -slope
        for other in range(size):
            matrix[one, other] = 0.0 if held else spots.curvature[row, one, other]
        matrix[one, one] = matrix[one, one] * (1 + 1e-12) + damping
    # Gaussian elimination. The free coordinates' matrix is positive definite, so needs no pivots.
    for pivot in range(size):
        for one in range(size):
            share = 0.0 if one == pivot else matrix[one, pivot] / matrix[pivot, pivot]
            step[one] -= share * step[pivot]
            for other in range(pivot, size):
                matrix[one, other] -= share * matrix[pivot, other]
    gain = 0.0
    for one in range(size):
        step[one] /= matrix[one, one]
        gain -= 0.5 * step[one] * spots.slope[row, one]
    return gain


@routine
def _lengths(step: Floats) -> tuple[float, float]:
    """The longest part of a step, and the sum of the parts' squares."""
    longest = squares = 0.0
    for one in range(len(step)):
        longest, squares = max(longest, abs(step[one])), squares + step[one] * step[one]
    return longest, squares


@helper
def _keep(lowest: Spots, start: int, trial: Spots, row: int) -> None:
    lowest.height[start] = trial.height[row]
    for one in range(trial.point.shape[1]):
        lowest.point[start, one] = trial.point[row, one]
        lowest.slope[start, one] = trial.slope[row, one]
        for other in range(trial.point.shape[1]):
            lowest.curvature[start, one, other] = trial.curvature[row, one, other]


@helper
def _judge(search: Search, start: int, height: float) -> None:
    """Adapt the damping to what the last step gained."""
    gain, expected = search.lowest.height[start] - height, search.expected[start]
    longest, squares = _lengths(search.step[start])
    damping, was_away = search.damping[start], search.on_excursion[start]
    # A step along a curved valley climbs its wall; one more step from there often ends lower.
    search.on_excursion[start] = not (gain > 0 or was_away) and math.isfinite(height)
    if gain > 0:
        damping *= 0.7 if was_away else 0.2 if gain > 0.3 * expected else 3.0
    elif not search.on_excursion[start]:
        damping = min(max(4 * damping, _finite(2 * expected / squares)), 100 * damping)
    search.damping[start] = max(damping, 1e-4)
    stalled = abs(gain) < search.tolerance / 10 and longest < 1e-4
    search.resting[start] = stalled or damping > 1e12


@kernel
def advance(search: Search, trial: Spots, moving: Indices, points: Floats, first: bool) -> int:
    """Take in the trials of the `moving` starts, and say how many move on.

    Those are then the first of `moving`, with their next trials in `points`.
    """
    return _advance(by_reference(search), by_reference(trial), moving, points, first)


@routine
def _advance(search: Search, trial: Spots, moving: Indices, points: Floats, first: bool) -> int:
    lowest, going = search.lowest, 0
    for row in range(len(trial.height)):
        start, height = moving[row], trial.height[row]
        if first:
            search.resting[start] = not math.isfinite(height)
        else:
            _judge(search, start, height)
        if first or height < lowest.height[start]:
            _keep(lowest, start, trial, row)
        left_to_gain = _newton(search, start, lowest, start, _HARDLY_DAMPED)
        if search.resting[start] or left_to_gain < search.tolerance:
            search.resting[start] = True
            continue
        here, at = (trial, row) if search.on_excursion[start] else (lowest, start)
        expected = _newton(search, start, here, at, search.damping[start])
        cut = max(_lengths(search.step[start])[0] / _LONGEST_STEP, 1.0)
        search.expected[start], moving[going] = expected / cut, start
        for one in range(points.shape[1]):
            search.step[start, one] /= cut
            point = here.point[at, one] + search.step[start, one]
            points[going, one] = min(max(point, search.lower[one]), search.upper[one])
        going += 1
    return going
