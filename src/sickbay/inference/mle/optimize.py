"""Maximum likelihood from several starts, with intervals."""

from __future__ import annotations

import math
from functools import partial
from typing import Literal

import numpy as np

from sickbay.core.errors import Notice, SickbayError
from sickbay.core.expressions import Floats
from sickbay.core.results import Estimate
from sickbay.inference import diagnostics, identifiability
from sickbay.inference.fit import Fit, at_point
from sickbay.inference.mle import profiles
from sickbay.inference.mle.descent import Local, descend, survey
from sickbay.inference.problem import Problem
from sickbay.inference.walkers import draws_around

Intervals = Literal["profile", "curvature"]
STARTS = 12
_CANDIDATES_PER_START = 16
_ROUNDS = 200


def maximum(problem: Problem, starts: int = STARTS) -> tuple[Local, bool]:
    """The best point, and whether the search came to rest there."""
    return _climb(problem, _starts(problem, starts))


def optimize(problem: Problem, starts: int = STARTS, intervals: Intervals = "profile") -> Fit:
    return with_intervals(problem, *maximum(problem, starts), intervals)


def with_intervals(problem: Problem, peak: Local, converged: bool, intervals: Intervals) -> Fit:
    """The fit at a maximum, or at a higher one if a profile comes across it."""
    limits = profiles.from_curvature(problem, peak)
    for _ in range(6 if intervals == "profile" else 0):
        profiled = profiles.from_profiles(problem, peak)
        if profiled.better_point is None:
            limits = profiled
            break
        peak, converged = _climb(problem, profiled.better_point[None])
        limits = profiles.from_curvature(problem, peak)
    else:
        converged &= intervals == "curvature"
    estimates, loose = _estimates(problem, peak, limits)
    *parameters, r0, attack_rate = estimates
    point, space = peak.point[0], problem.space
    spread = profiles.covariance(peak, loosest=30)
    warnings = identifiability.unidentified(problem, loose, spread)
    if not converged:
        message = "The search was still moving when it stopped, so a better fit may exist."
        remedy = "Try more --starts, narrower priors or fewer fitted parameters."
        warnings.append(Notice("not-converged", f"{message} {remedy}"))
    return at_point(
        problem,
        "optimize",
        point,
        parameters=dict(zip(space.names, parameters, strict=True)),
        r0=r0,
        attack_rate=attack_rate,
        warnings=[*warnings, *diagnostics.at_bounds(space, point)],
        draw=partial(draws_around, problem, peak),
    )


def _starts(problem: Problem, count: int) -> Floats:
    """The study's own values, and the best of many points spread over the priors."""
    space, likelihood = problem.space, problem.likelihood
    if count == 1 or not len(space):
        return np.array([space.start])
    from scipy.stats import qmc

    sampler = qmc.LatinHypercube(len(space), rng=problem.settings.seed)
    candidates = space.point(space.quantiles(sampler.random(count * _CANDIDATES_PER_START)))
    means = problem.predict(candidates).means
    with np.errstate(all="ignore"):
        heights = likelihood.total(means, likelihood.scatter(means))
    # The best of each share, not the best overall, which would all lie in one basin.
    chosen = heights.reshape(count, -1).argmax(axis=1) + np.arange(count) * _CANDIDATES_PER_START
    return np.vstack([space.start, candidates[chosen[1:]]])


def _climb(problem: Problem, starts: Floats) -> tuple[Local, bool]:
    bounds = problem.space.lower, problem.space.upper

    def objective(points: Floats, which: object) -> Local:
        return survey(problem, points)

    if len(starts) > 3:  # a rough descent from all, and a careful one from the most promising
        rough, resting = descend(objective, starts, bounds, tolerance=1e-3, rounds=50)
        leader, *rivals = np.argsort(rough.height, kind="stable")[:3]
        starts = rough.point[[leader, *(k for k in rivals if not resting[k])]]
    found, resting = descend(objective, starts, bounds, tolerance=1e-8, rounds=_ROUNDS)
    best = int(found.height.argmin())
    if not math.isfinite(found.height[best]):
        problem.staged.numbers()  # raises the cause, where it lies in the study's own values
        raise SickbayError(
            "The model could not be solved at any starting point.",
            "Check for rates of hundreds a day, and give `value`s near what you expect.",
            code="engine",
            key=("parameters",),
        )
    converged = bool(resting[best])
    if not converged:  # creeping along a ridge that is level to this precision is rest enough
        earlier = found.height[best]
        found, best = descend(objective, found.point[[best]], bounds, 1e-8, rounds=30)[0], 0
        converged = earlier - found.height[0] < 1e-3
    return survey(problem, found.point[[best]], derived=True), converged


def _estimates(
    problem: Problem, peak: Local, limits: profiles.Limits
) -> tuple[list[Estimate], dict[int, str]]:
    """An estimate for each gauge; and for each that the data do not fix, what they do allow."""
    space, size = problem.space, len(problem.space)
    gauges = np.vstack([peak.gauges[0], limits.ends.T])
    with np.errstate(over="ignore"):
        numbers = np.hstack([space.numbers(gauges[:, :size]), np.exp(gauges[:, size:])])
    estimates, loose = [], {}
    for gauge, (best, *reached) in enumerate(numbers.T.tolist()):
        found = list(limits.found[gauge])
        natural = identifiability.natural_ends(space, gauge, reached)
        if not (all(natural) and not any(found)):
            found = [a or b for a, b in zip(found, natural, strict=True)]
        ends = [end if known else None for end, known in zip(reached, found, strict=True)]
        estimate = Estimate(best if math.isfinite(best) else None, *ends)
        if not size or estimate.estimate is None:
            estimate = Estimate(estimate.estimate)
        elif not all(found) or identifiability.too_wide(problem, gauge, *reached):
            loose[gauge] = identifiability.allowed(estimate)
            if gauge == size and not all(found):  # any one R0 on an open ridge would mislead
                estimate = Estimate(None, *ends)
        estimates.append(estimate)
    if "r0" in space.names and np.isclose(numbers[0, space.names.index("r0")], numbers[0, size]):
        twin = space.names.index("r0")
        if np.allclose(peak.gauge_slopes[0, size, np.arange(size) != twin], 0, atol=1e-6):
            # R0 is itself a parameter here: one interval for both, not two that differ a hair.
            lower, upper = estimates[twin].lower, estimates[twin].upper
            open_ended = lower is None or upper is None
            estimates[size] = Estimate(None, lower, upper) if open_ended else estimates[twin]
            if loose.pop(twin, None) or open_ended or size in loose:
                loose[size] = identifiability.allowed(estimates[size])
    return estimates, loose
