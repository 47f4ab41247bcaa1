"""Distributions of durations, contact counts and priors, written as "gamma(mean=3, sd=1.5)"."""

from __future__ import annotations

import re
from collections.abc import Callable, Sized
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator
from scipy import special

from sickbay.core import expressions, scipy_distributions
from sickbay.core.boundary import guarded
from sickbay.core.checks import blaming, refusal, within
from sickbay.core.errors import SickbayError, shown, suggest
from sickbay.core.expressions import Scope


@dataclass(frozen=True)
class Family:
    """Every function takes the family's arguments in order, as floats or arrays."""

    arguments: tuple[str, ...]
    rule: str
    valid: Callable[..., Any]
    mean: Callable[..., Any]
    variance: Callable[..., Any]
    scipy: Callable[..., Any]  # takes scipy.stats first, which is slow to import


def _loglogistic_moment(order: int, median: Any, shape: Any) -> Any:
    return np.where(shape > order, median**order / np.sinc(order / shape), np.inf)


def _loglogistic_variance(median: Any, shape: Any) -> Any:
    first, second = _loglogistic_moment(1, median, shape), _loglogistic_moment(2, median, shape)
    return np.where(shape > 2, second - first**2, np.inf)


FAMILIES = {
    "fixed": Family(
        ("value",),
        "a finite value",
        valid=np.isfinite,
        mean=lambda value: value,
        variance=lambda value: 0 * value,
        scipy=lambda stats, value: stats.randint(0, 1, loc=value),
    ),
    "exponential": Family(
        ("mean",),
        "a mean above 0",
        valid=lambda mean: mean > 0,
        mean=lambda mean: mean,
        variance=lambda mean: mean**2,
        scipy=lambda stats, mean: stats.expon(scale=mean),
    ),
    "erlang": Family(
        ("mean", "stages"),
        "a mean above 0 and a whole number of stages, 1 or more",
        valid=lambda mean, stages: (mean > 0) & (stages >= 1) & (stages == np.round(stages)),
        mean=lambda mean, stages: mean,
        variance=lambda mean, stages: mean**2 / stages,
        scipy=lambda stats, mean, stages: stats.gamma(stages, scale=mean / stages),
    ),
    "gamma": Family(
        ("mean", "sd"),
        "a mean and an sd above 0",
        valid=lambda mean, sd: (mean > 0) & (sd > 0),
        mean=lambda mean, sd: mean,
        variance=lambda mean, sd: sd**2,
        scipy=lambda stats, mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    ),
    "lognormal": Family(
        ("median", "sigma"),
        "a median and a sigma above 0",
        valid=lambda median, sigma: (median > 0) & (sigma > 0),
        mean=lambda median, sigma: median * np.exp(sigma**2 / 2),
        variance=lambda median, sigma: median**2 * np.exp(sigma**2) * np.expm1(sigma**2),
        scipy=lambda stats, median, sigma: stats.lognorm(sigma, scale=median),
    ),
    "weibull": Family(
        ("shape", "scale"),
        "a shape and a scale above 0",
        valid=lambda shape, scale: (shape > 0) & (scale > 0),
        mean=lambda shape, scale: scale * special.gamma(1 + 1 / shape),
        variance=lambda shape, scale: (
            scale**2 * (special.gamma(1 + 2 / shape) - special.gamma(1 + 1 / shape) ** 2)
        ),
        scipy=lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
    ),
    "loglogistic": Family(
        ("median", "shape"),
        "a median and a shape above 0",
        valid=lambda median, shape: (median > 0) & (shape > 0),
        mean=lambda median, shape: _loglogistic_moment(1, median, shape),
        variance=_loglogistic_variance,
        scipy=lambda stats, median, shape: stats.fisk(shape, scale=median),
    ),
    "normal": Family(
        ("mean", "sd"),
        "an sd above 0",
        valid=lambda mean, sd: sd > 0,
        mean=lambda mean, sd: mean,
        variance=lambda mean, sd: sd**2,
        scipy=lambda stats, mean, sd: stats.norm(mean, sd),
    ),
    "uniform": Family(
        ("low", "high"),
        "low below high",
        valid=lambda low, high: low < high,
        mean=lambda low, high: (low + high) / 2,
        variance=lambda low, high: (high - low) ** 2 / 12,
        scipy=lambda stats, low, high: stats.uniform(low, high - low),
    ),
    "beta": Family(
        ("a", "b"),
        "a and b above 0",
        valid=lambda a, b: (a > 0) & (b > 0),
        mean=lambda a, b: a / (a + b),
        variance=lambda a, b: a * b / ((a + b) ** 2 * (a + b + 1)),
        scipy=lambda stats, a, b: stats.beta(a, b),
    ),
}


@dataclass(frozen=True)
class Distribution:
    """A distribution of durations or of a parameter. `parse` makes one from text.

    Args:
        family: Its name, such as "gamma".
        arguments: In the family's order: numbers, or arrays for a batch.

    Example:
        >>> float(sickbay.Distribution.parse("gamma(mean=3, sd=1.5)").variance)
        2.25
    """

    family: str
    arguments: tuple[Any, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            remedy = f'Give one of {", ".join(FAMILIES)}; or use Distribution.parse("...").'
            raise SickbayError(f"{shown(self.family)} is not a family of distributions.", remedy)
        wanted = FAMILIES[self.family].arguments
        if not isinstance(self.arguments, Sized) or len(self.arguments) != len(wanted):
            cause = f"The arguments of {self.family} cannot be {shown(self.arguments)}."
            raise SickbayError(cause, f"Give a tuple of its {' and '.join(wanted)}.")

    @classmethod
    @guarded
    def parse(cls, text: object, parameters: Scope | None = None) -> Distribution:
        """The distribution that `text` names, with any expressions in it worked out.

        `text` is such as "gamma(mean=3, sd=spread)", or a frozen SciPy distribution, and
        `parameters` gives the names in it their values: {"spread": 1.5}.
        """
        distribution = bind(as_text(text), parameters or {})
        distribution.check()
        return distribution

    def is_valid(self) -> Any:
        valid = FAMILIES[self.family].valid(*self.arguments)
        for argument in self.arguments:
            valid = valid & np.isfinite(argument)
        return valid

    def check(self) -> None:
        valid = self.is_valid()
        if not valid.all():
            at = np.argmin(valid)
            wrong = tuple(np.broadcast_to(a, np.shape(valid)).flat[at] for a in self.arguments)
            raise SickbayError(
                f"{Distribution(self.family, wrong)} is not a valid distribution.",
                f"Give it {FAMILIES[self.family].rule}.",
            )

    @property
    def mean(self) -> Any:
        with np.errstate(all="ignore"):
            return FAMILIES[self.family].mean(*self.arguments)

    @property
    def variance(self) -> Any:
        with np.errstate(all="ignore"):
            return FAMILIES[self.family].variance(*self.arguments)

    def clipped_moments(self) -> tuple[Any, Any]:
        """Mean and variance as a duration or a count, for which `normal` is clipped at zero."""
        if self.family != "normal":
            return self.mean, self.variance
        mean, sd = self.arguments
        with np.errstate(all="ignore"):
            z = mean / sd
            above, density = special.ndtr(z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
            first = mean * above + sd * density
            # In this form no two large numbers cancel where almost nothing is clipped.
            return first, sd**2 * above + first * (mean * special.ndtr(-z) - sd * density)

    def to_scipy(self) -> Any:
        """The frozen SciPy distribution, with `normal` not clipped."""
        from scipy import stats

        return FAMILIES[self.family].scipy(stats, *self.arguments)

    def __str__(self) -> str:
        pairs = zip(FAMILIES[self.family].arguments, self.arguments, strict=True)
        shown = (f"{name}={value:.6g}" if np.ndim(value) == 0 else name for name, value in pairs)
        return f"{self.family}({', '.join(shown)})"


_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_BEFORE_ARGUMENT = re.compile(r",(?=\s*\w+\s*=)")


@lru_cache(maxsize=1024)
def split(text: str) -> tuple[str, tuple[str, ...]]:
    """The family that `text` names, and its arguments' expressions in the family's order."""
    if not (call := _CALL.fullmatch(text)):
        examples = '"fixed(value=3)", "exponential(mean=3)" or "gamma(mean=3, sd=1.5)"'
        raise SickbayError(f'"{text}" is not a distribution.', f"Write one like {examples}.")
    family, inside = call.groups()
    if family not in FAMILIES:
        raise SickbayError(f'"{family}" is not a distribution.', suggest(family, FAMILIES))
    wanted = FAMILIES[family].arguments
    usage = f"Write {family}({', '.join(f'{name}=...' for name in wanted)})."
    given: dict[str, str] = {}
    for argument in _BEFORE_ARGUMENT.split(inside.rstrip().removesuffix(",")):
        name, equals, expression = (part.strip() for part in argument.partition("="))
        if not equals:
            raise SickbayError(f'The arguments of "{text}" need their names.', usage)
        if name not in wanted or name in given:
            fault = "a repeated" if name in given else "an unknown"
            raise SickbayError(f'"{text}" has {fault} argument "{name}".', usage)
        expressions.parse(expression)
        given[name] = expression
    if missing := [name for name in wanted if name not in given]:
        raise SickbayError(f'"{text}" lacks its {missing[0]}.', usage)
    return family, tuple(given[name] for name in wanted)


def bind(text: str, scope: Scope) -> Distribution:
    """`Distribution.parse` without the check, for batches that may hold invalid members."""
    family, arguments = split(text)
    return Distribution(family, tuple(expressions.evaluate(part, scope) for part in arguments))


def given_delay(flag: str, given: float | str | Distribution) -> Distribution:
    """The days that an option gives. A bare number is a mean, with an sd of half of it."""
    if isinstance(given, str):
        with suppress(ValueError):
            given = float(given)
    if isinstance(given, Real):
        mean = within(flag, given, 0, 365, above=True)
        return Distribution("gamma", (mean, mean / 2))
    with blaming(flag):
        delay = given if isinstance(given, Distribution) else Distribution.parse(given)
        delay.check()
    mean, variance = delay.clipped_moments()
    if not (0 < mean <= 365 and np.isfinite(variance)):
        raise refusal(
            flag,
            f"{delay} cannot be a delay: it needs a mean of up to 365 days, and a finite spread.",
            'Give its mean in days, or a distribution such as "lognormal(median=5, sigma=0.4)".',
        )
    return delay


def names_in(text: str) -> frozenset[str]:
    return frozenset().union(*map(expressions.names_in, split(text)[1]))


def as_text(given: object) -> str:
    """A `Distribution`, one of SciPy's or a text, as the text that a study file would hold."""
    if type(given).__module__.startswith("scipy.stats"):
        given = Distribution(*scipy_distributions.translated(given))
    if isinstance(given, Distribution):  # its text for people has only six digits
        pairs = zip(FAMILIES[given.family].arguments, given.arguments, strict=True)
        return f"{given.family}({', '.join(f'{name}={number}' for name, number in pairs)})"
    return str(given)


def _check_text(value: object) -> str:
    text = as_text(value)
    if not names_in(text):
        Distribution.parse(text)
    return text


DistributionText = Annotated[str, PlainValidator(_check_text, json_schema_input_type=str)]
