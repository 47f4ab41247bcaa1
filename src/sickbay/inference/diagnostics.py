"""What is wrong with a fit's estimates or with its match to the data, in plain words."""

from __future__ import annotations

import numpy as np
from scipy import special

from sickbay.core.errors import Notice
from sickbay.core.expressions import Floats
from sickbay.core.results import rounded
from sickbay.engines.numbers import Numbers
from sickbay.engines.r0.course import Course
from sickbay.inference.noise import LEAST_MEAN, Noise
from sickbay.inference.problem import Problem
from sickbay.inference.space import Space

HIGHEST_R0 = 30
SHORTEST_STAY = 2 / 24
LONGEST_STAY = 365
_FALSE_ALARM = 1e-3  # how often each test of the residuals faults a model that is right


def at_bounds(space: Space, point: Floats) -> list[Notice]:
    """Zero is left out: that none of something fits best is a finding, not a fault."""
    numbers = space.numbers(point)
    may_be_zero = (space.support[:, 0] == 0) & ~space.logarithmic
    touching = ((point < space.lower + 1e-4) & ~may_be_zero) | (point > space.upper - 1e-4)
    return [
        Notice(
            "implausible",
            f"{space.names[k]} ended at {rounded(numbers[k])}, the edge of the range allowed. The "
            "data pull it further, so either its prior is too narrow or the model is wrong.",
        )
        for k in np.flatnonzero(touching)
    ]


def absurd(problem: Problem, numbers: Numbers, r0: float | None) -> list[Notice]:
    """The first member of `numbers` is the best fit."""
    system, messages = problem.system, []
    if r0 is not None and r0 > HIGHEST_R0:
        messages.append(f"An R0 of {rounded(r0)} is beyond that of any known disease.")
    with np.errstate(all="ignore"):
        stays = Course(system, numbers).stays[0]

    def was_fitted(position: int) -> bool:
        with np.errstate(all="ignore"):
            given = Course(system, problem.baseline).stays[0]
        return not np.allclose(stays[:, position], given[:, position], rtol=0.1)

    for position, compartment in enumerate(system.infected):
        shortest, longest = stays[:, position].min(), stays[:, position].max()
        if shortest < SHORTEST_STAY or (longest > LONGEST_STAY and was_fitted(position)):
            days = shortest if shortest < SHORTEST_STAY else longest
            messages.append(
                f"The mean stay in {system.compartments[compartment]} comes to {_duration(days)}, "
                "which is not biologically credible."
            )
    advice = "The fit may be using it to mimic something that the model lacks."
    return [Notice("implausible", " ".join([*messages, advice]))] if messages else []


def _duration(days: float) -> str:
    units = (("years", 365.0), ("minutes", 1 / 1440), ("seconds", 1 / 86400))
    name, length = next((unit for unit in units if days >= unit[1]), units[-1])
    return f"{rounded(days / length, 2)} {name}"


def misfit(problem: Problem, means: Floats, scatter: Floats) -> list[Notice]:
    """Where the best fit's `means` and `scatter` (one member of each) miss the data."""
    likelihood, messages = problem.likelihood, []
    deviations = np.sqrt(likelihood.variances(means[None], scatter[None])[0])
    data = likelihood.nearest(means)
    residuals = (data - means) / deviations
    for k, span in enumerate(likelihood.spans):
        counts, expected = data[span], means[span]
        track = problem.tracks[k]
        lengths = (track.closes - track.opens)[track.known]
        findings = (
            shapeless(counts, expected, lengths)
            or _pattern(
                likelihood.noises[k], counts, expected, residuals[span], len(problem.space)
            ),
            _impossible(problem, k, counts, expected, scatter[k]),
        )
        messages += [f'In "{problem.names[k]}", {text}' for text in findings if text]
    for total, row in zip(problem.totals, range(likelihood.rows, len(means)), strict=True):
        if abs(residuals[row]) > 3:
            messages.append(
                f"The model has {rounded(means[row])} enter {total.entered}, against the "
                f"{rounded(likelihood.data[row])} ± {rounded(deviations[row])} reported. It cannot "
                "match the curves and this total at once."
            )
    return [Notice("poor-fit", message) for message in messages]


def tail(noise: Noise, counts: Floats, means: Floats, scatter: float) -> Floats:
    """The chance of a count at least this far out, on its side."""
    if noise == "normal":
        return np.asarray(special.ndtr(-np.abs(counts - means) / scatter))
    means, size = np.maximum(means, 0) + LEAST_MEAN, 1 / max(scatter, 1e-9)
    chance = means / (size + means)
    at_most = special.betaincc(counts + 1, size, chance)
    at_least = np.where(counts > 0, special.betainc(np.maximum(counts, 1e-9), size, chance), 1)
    return np.asarray(np.minimum(at_most, at_least))


def _impossible(problem: Problem, k: int, counts: Floats, means: Floats, scatter: float) -> str:
    track = problem.tracks[k]
    tails = tail(track.observed.noise, counts, means, scatter)
    tails[(means < LEAST_MEAN) & (counts >= 1)] = 0
    rows = np.flatnonzero(2 * tails < _FALSE_ALARM / len(counts))
    if not len(rows):
        return ""
    days = track.series.ends[track.known]
    worst = np.sort(rows[np.argsort(tails[rows], kind="stable")[:3]])
    listed = "; ".join(
        f"{rounded(counts[row])} on {track.series.name_day(days[row])}, where it expects "
        f"{rounded(round(max(means[row], 0), 2), 2)}"
        for row in worst
    )
    more = f"; and {len(rows) - len(worst)} more" if len(rows) > len(worst) else ""
    return f"the model finds these counts all but impossible: {listed}{more}."


def shapeless(counts: Floats, means: Floats, lengths: Floats) -> str:
    """Compared on a square-root scale, so that one batch of late reports does not decide it."""
    daily, fitted = np.sqrt(counts / lengths), np.sqrt(np.maximum(means, 0) / lengths)
    missed = (lengths * (daily - fitted) ** 2).sum()
    variation = (lengths * (daily - daily @ lengths / lengths.sum()) ** 2).sum()
    # The square root of a Poisson count has a variance of 1/4; chance alone needs no explaining.
    if variation < len(counts) or missed < 0.6 * variation:
        return ""
    return (
        f"the fitted curve accounts for only {max(1 - missed / variation, 0):.0%} of the rise and "
        "fall of the counts. Its estimates say little about this outbreak."
    )


def _pattern(noise: Noise, counts: Floats, means: Floats, residuals: Floats, fitted: int) -> str:
    """The plainest sign, if any, that the differences from the curve are not the stated noise."""
    rows, spare = len(counts), max(len(counts) - fitted, 1)
    gap = means.sum() - counts.sum()
    if abs(gap) > max(0.15 * counts.sum(), 3 * np.sqrt(counts.sum())):
        return (
            f"the fitted counts add up to {rounded(means.sum())}, "
            f"against {rounded(counts.sum())} in the data."
        )
    if np.abs(counts - means).max() < 0.5 + 1e-3 * counts.max():
        return ""  # right to within rounding, whose errors have patterns of their own
    informative = residuals[means > 0.5] if noise != "normal" else residuals
    if len(informative) >= 8:
        serial = (informative[1:] * informative[:-1]).sum() / (informative**2).sum()
        if serial > max(0.4, special.ndtri(0.99) / np.sqrt(len(informative))):
            return (
                "the counts stay above, then below, the fitted curve for long stretches (serial "
                f"correlation {serial:.2f}). The model misses their shape, and the intervals are "
                "too narrow."
            )
    excess = (informative**2).sum()
    if noise == "poisson" and special.chdtrc(spare, excess) < _FALSE_ALARM and excess > 1.5 * rows:
        return (
            f"the counts scatter {rounded(excess / spare, 2)} times as much as Poisson noise "
            'allows, so the intervals are too narrow. Use noise = "negbin".'
        )
    return ""
