"""How counts scatter about what a model has: their log density, and draws of them.

*Scatter* is σ for `normal`, 1/k for `negbin`, and 0 otherwise. `binomial` needs whole people, so
only the particle filter has its density; about a curve, it is taken as `poisson`.
"""

from __future__ import annotations

import math
from typing import Literal, assert_never

import numpy as np
from scipy import special

from sickbay.core.densities import negbin_log_density, poisson_log_density
from sickbay.core.expressions import Floats

Noise = Literal["negbin", "poisson", "normal", "binomial"]
# Keeps the likelihood finite where a model expects nobody; the diagnostics name such a datum.
LEAST_MEAN = 1e-6
# Where a run has nobody, a stray case must be possible, or only luck could match sparse counts.
STRAY = 0.1
DISPERSION_RANGE = (1e-6, 50.0)


def positive(means: Floats) -> Floats:
    return np.maximum(means, 0) + LEAST_MEAN


def log_density(noise: Noise, counts: Floats, means: Floats, scatter: Floats) -> Floats:
    match noise:
        case "normal":
            squares: Floats = np.square((counts - means) / scatter)
            return -0.5 * squares - np.log(scatter * math.sqrt(2 * math.pi))
        case "poisson" | "binomial":
            return np.asarray(poisson_log_density(counts, positive(means)))
        case "negbin":
            return np.asarray(negbin_log_density(counts, positive(means), 1 / scatter))
        case _:
            assert_never(noise)


def log_chance_between(
    noise: Noise, lowest: Floats, highest: Floats, means: Floats, scatter: Floats
) -> Floats:
    """Of a whole count from `lowest` to `highest`, which may be infinite. Not for `normal`."""
    mean, past = positive(means), np.minimum(highest + 1, 1e15)

    def beyond(counts: Floats, *, below: bool) -> Floats:
        """The chance of fewer than `counts`, or else of at least so many."""
        some = np.maximum(counts, 1)
        if noise == "negbin":
            incomplete = special.betaincc if below else special.betainc
            chance = incomplete(some, 1 / scatter, mean * scatter / (1 + mean * scatter))
        else:
            chance = (special.gammaincc if below else special.gammainc)(some, mean)
        return np.where(counts > 0, chance, float(not below))

    # Each is a difference of small numbers on its own side of the range.
    from_below = beyond(past, below=True) - beyond(lowest, below=True)
    from_above = beyond(lowest, below=False) - beyond(past, below=False)
    with np.errstate(divide="ignore"):
        whole = np.log(np.maximum(np.where(mean > highest, from_below, from_above), 0))
    # Far out in a tail those vanish, and the nearest count is nearly all of the chance.
    return np.maximum(whole, log_density(noise, mean.round().clip(lowest, highest), means, scatter))


def log_dispersion_prior(logarithms: Floats) -> Floats:
    """Of log(1/k): the coefficient of variation that `negbin` adds is half-normal with sd 1."""
    lowest, highest = np.log(DISPERSION_RANGE)
    inside = ((logarithms >= lowest) & (logarithms <= highest)).all(axis=1)
    heights = 0.5 * (logarithms - np.exp(np.minimum(logarithms, highest))).sum(axis=1)
    return np.where(inside, heights, -np.inf)


def add_noise(
    noise: Noise,
    means: Floats,
    scatter: Floats,
    generator: np.random.Generator,
    reporting: Floats | None = None,
) -> Floats:
    """Counts as they might be observed; `scatter` has one value for each row of `means`.

    So has `reporting`, where `means` are that share of whole people.
    """
    means, scatter = np.maximum(means, 0), scatter[:, None]
    match noise:
        case "normal":
            return np.maximum(generator.normal(means, scatter), 0)
        case "negbin":
            return generator.poisson(generator.gamma(1 / scatter, means * scatter)).astype(float)
        case "binomial" if reporting is not None:
            people = np.round(means / np.maximum(reporting[:, None], 1e-300)).astype(np.int64)
            return generator.binomial(people, reporting[:, None]).astype(float)
        case "poisson" | "binomial":
            return generator.poisson(means).astype(float)
        case _:
            assert_never(noise)
