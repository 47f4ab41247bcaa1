"""What is assumed of the disease: how long a generation and an incubation take, and how surely."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sickbay.core.distributions import Distribution, given_delay
from sickbay.core.results import rounded
from sickbay.estimators.assumed import SerialInterval, assumed
from sickbay.estimators.generation import Continuous
from sickbay.model.diseases import Disease, Durations, durations, find_disease

_SHORTEST_INCUBATION = 0.05
_WIDEST_WITHIN_AN_OUTBREAK = 0.55  # the standard deviation of the log incubation period
_LONGEST_QUANTILE = 2.33  # the 99th percentile, in standard deviations


@dataclass(frozen=True)
class Timing:
    """Days. A `doubt` is the prior standard deviation of a logarithm."""

    generation: float
    generation_sd: float
    generation_doubt: float
    unevenness: float
    """How far the mean generation moves with its spread, where only mean stays were given."""
    incubation: float
    """The median of a lognormal."""
    incubation_sigma: float
    incubation_doubt: float
    presymptomatic: float | None
    disease: Disease | None
    statement: str
    generation_known: bool = True
    incubation_known: bool = True
    published_longest: float | None = None
    durations: Durations | None = None

    @property
    def spreads(self) -> bool:
        return self.disease is None or self.disease.spreads_between_people

    @property
    def longest_incubation(self) -> float | None:
        if self.published_longest or not self.incubation_known:
            return self.published_longest
        return self.incubation * math.exp(_LONGEST_QUANTILE * self.incubation_sigma)


def timing_of(
    disease: str | None = None,
    latent: float | None = None,
    infectious: float | None = None,
    serial_interval: SerialInterval | None = None,
    incubation: float | str | Distribution | None = None,
) -> Timing:
    """What is given comes before the disease's own figures."""
    preset = None if disease is None else find_disease(disease)
    timing = _generation(preset, latent, infectious, serial_interval)
    timing = replace(timing, durations=durations(disease, latent, infectious))
    if incubation is not None:
        timing = _with_incubation(timing, *_moments(given_delay("--incubation", incubation)))
        said = f" Incubation is taken as about {rounded(timing.incubation, 2)} days, as given."
        return replace(timing, statement=timing.statement + said)
    if preset is not None:
        timing = _with_incubation(timing, *_moments(preset.incubation))
        # A published spread pools outbreaks. What no one outbreak shows is doubt about its median.
        own = min(timing.incubation_sigma, _WIDEST_WITHIN_AN_OUTBREAK)
        between = math.sqrt(timing.incubation_sigma**2 - own**2)
        return replace(
            timing,
            incubation_sigma=own,
            incubation_doubt=math.hypot(timing.incubation_doubt, between),
            published_longest=preset.longest_incubation,
        )
    if latent:
        return _with_incubation(timing, latent, 0.65 * latent)
    return timing


def _generation(
    preset: Disease | None,
    latent: float | None,
    infectious: float | None,
    serial_interval: SerialInterval | None,
) -> Timing:
    name = preset.name if preset else None
    presymptomatic = preset.presymptomatic if preset else None
    unevenness, doubt, origin = 0.0, 0.12, ""
    if serial_interval is not None:
        given = assumed(serial_interval, name, latent, infectious, prefer_serial=True).required()
        lags = np.arange(len(given.weights))
        mean, sd = given.mean, float(given.weights @ (lags - given.mean) ** 2) ** 0.5
        if isinstance(given, Continuous):
            sd = _moments(given.distribution)[1]
        doubt, origin = 0.07, "as given"
    elif (latent, infectious) != (None, None):
        times = durations(name, latent, infectious)
        assert times is not None
        # Mean stays leave their spread open, from nearly fixed to exponential.
        mean, sd = _of_stays(times.latent or 0, times.infectious, 0.5)
        unevenness = math.log(_of_stays(times.latent or 0, times.infectious, 1)[0] / mean) / 1.8
        doubt, origin = 0.05, "from the latent and infectious periods"
    elif preset is not None:
        (mean, sd), origin = _moments(preset.generation), f"as published for {preset.label}"
    else:
        said = "No disease is assumed: any time from about 1 to 15 days between cases is allowed."
        return Timing(4.0, 2.2, 0.65, 0, 2.4, 0.45, 0.5, None, None, said, False, False)
    said = (
        f"Assumes about {rounded(mean, 2)} days from one case to the next (standard deviation "
        f"{rounded(sd, 2)}), {origin}, and allows for doubt about both."
    )
    return Timing(
        generation=mean,
        generation_sd=max(sd, 0.1 * mean),
        generation_doubt=doubt,
        unevenness=unevenness,
        incubation=0.6 * mean,
        incubation_sigma=0.45,
        incubation_doubt=0.5,
        presymptomatic=presymptomatic,
        disease=preset,
        statement=said,
        incubation_known=False,
    )


def _of_stays(latent: float, infectious: float, variation: float) -> tuple[float, float]:
    """The generation time's mean and sd, if stays have this squared coefficient of variation."""
    variance = latent**2 * variation + infectious**2 * (1 + variation) * (1 + 5 * variation) / 12
    return latent + infectious * (1 + variation) / 2, math.sqrt(variance)


def _moments(distribution: Distribution) -> tuple[float, float]:
    mean, variance = distribution.clipped_moments()
    return float(mean), math.sqrt(variance)


def _with_incubation(timing: Timing, mean: float, sd: float) -> Timing:
    sigma = max(math.sqrt(math.log1p((sd / mean) ** 2)), 0.1)
    return replace(
        timing,
        incubation=max(mean * math.exp(-(sigma**2) / 2), _SHORTEST_INCUBATION),
        incubation_sigma=sigma,
        incubation_doubt=0.15,
        incubation_known=True,
    )
