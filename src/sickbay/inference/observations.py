"""What the data say about a model: the `series` and `totals` of a study, placed on its clock."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from sickbay.core.errors import Notice, SickbayError, under
from sickbay.core.expressions import Floats
from sickbay.core.values import Number, Value, require_if_constant
from sickbay.data.series import Kind, Series
from sickbay.inference.noise import Noise
from sickbay.model.flows import Compartment

Day = datetime.date | int
K_RANGE = (1e-3, 1e6)
Compartments = Annotated[
    tuple[Compartment, ...],
    BeforeValidator(
        lambda given: (given,) if isinstance(given, str) else given,
        json_schema_input_type=str | list[str],
    ),
]


class Observed(Value):
    """A column of the data, and what it counts in the model.

    Args:
        column: Its name in the file; by default the one that `read` would take.
        kind: "new", "cumulative" or "current"; by default as `read` would judge.
        observes: The compartments whose entries, or current members, are counted.
        noise: "negbin", "poisson", "normal", or "binomial": each person is seen with the chance
            `reporting`, so 1 means exact counts.
        reporting: The share that is seen.
        group: The one group that is counted; by default all.
        since: Rows that end before this day are not fitted.
        until: Rows that end after this day are not fitted.
        k: Fixes that of "negbin" noise, which is otherwise estimated.

    Example:
        >>> sickbay.Observed(column="in_bed", kind="current", observes="I").noise
        'negbin'
    """

    column: str | None = None
    kind: Kind | None = None
    observes: Compartments
    noise: Noise = "negbin"
    reporting: Number = 1
    group: str | None = None
    since: Day | None = None
    until: Day | None = None
    k: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.observes:
            raise SickbayError("`observes` is empty.", "Name a compartment.", key=("observes",))
        with under("reporting"):
            require_if_constant(self.reporting, "`reporting`", high=1)
        if self.k is not None:
            if self.noise != "negbin":
                cause = f"`k` belongs to negbin noise, not to {self.noise}."
                raise SickbayError(cause, "Leave it out, or change `noise`.", key=("k",))
            with under("k"):
                require_if_constant(self.k, "`k`", *K_RANGE)
        return self


class Total(Value):
    """A reported total that a fit must match, beside its series.

    Args:
        entered: The compartment whose entries up to the last day are counted.
        value: How many were reported.
        sd: The standard deviation of that figure's error.
        group: The one group that is counted; by default all.

    Example:
        >>> sickbay.Total(entered="I", value=512, sd=20).entered
        'I'
    """

    entered: Compartment
    value: Number
    sd: Number
    group: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        with under("value"):
            require_if_constant(self.value, "`value`")
        with under("sd"):
            require_if_constant(self.sd, "`sd`", low=1e-6)
        return self


@dataclass(frozen=True)
class Track:
    """One series on the model's clock. Row i covers the time from `opens[i]` to `closes[i]`."""

    observed: Observed
    as_read: Series
    series: Series  # what is fitted: totals that were not updated are merged
    origin: int  # the day whose end is t = 0

    @classmethod
    def of(cls, observed: Observed, series: Series, origin: int) -> Track:
        merged = series.merged()
        if observed.since is not None or observed.until is not None:
            series, merged = _window(observed, series, merged)
        if series.kind != "current" and merged.ends[0] == origin and len(merged) > 1:
            series, merged = _after_time_zero(series, merged)
        earliest = merged.ends[0] if series.kind == "current" else default_origin([merged])
        if earliest < origin:
            raise SickbayError(
                f"The model starts when {series.name_day(origin)} ends, which is too late for "
                f'the first row of "{series.name}".',
                f"Make `start` {series.name_day(default_origin([series]))} or earlier.",
                key=("start",),
            )
        return cls(observed, series, merged, origin)

    @property
    def known(self) -> NDArray[np.bool_]:
        """The rows with a count, or a range such as "<5". Least squares needs both its ends."""
        closed = np.isfinite(self.series.highest)
        return closed if self.observed.noise == "normal" else closed | self.series.bounded

    @property
    def closes(self) -> Floats:
        return (self.series.ends - self.origin).astype(float)

    @property
    def opens(self) -> Floats:
        return self.opens_of(self.series)

    def opens_of(self, series: Series) -> Floats:
        """A first cumulative total counts from t = 0, and no case is counted from before."""
        opens = np.where(np.isnan(series.starts), 0, series.starts - 1 - self.origin)
        return opens if series.kind == "current" else np.maximum(opens, 0)


def _after_time_zero(series: Series, merged: Series) -> tuple[Series, Series]:
    """A first row at t = 0 is not fitted, if it holds no cases or is the total to count on from."""
    before = merged.lowest[0]
    if before > 0:
        if series.kind == "new":
            return series, merged
        notice = Notice(
            "assumed",
            f'The first total of "{series.name}", {before:g}, had been reached when the model '
            "starts, so only its rise from there is fitted. `initial` must allow for those cases.",
        )
        series = replace(series, warnings=(*series.warnings, notice))
    return series, _cut(merged, np.arange(len(merged)) > 0)


def _window(observed: Observed, series: Series, merged: Series) -> tuple[Series, Series]:
    """Both series, cut to the merged rows that end within the window."""
    from sickbay.data.parsing.dates import one_day

    since, until = (
        edge if day is None else one_day(day, series.dated, f"`{key}`")
        for key, day, edge in (
            ("since", observed.since, -np.inf),
            ("until", observed.until, np.inf),
        )
    )
    kept = (merged.ends >= since) & (merged.ends <= until)
    if np.isnan(merged.values[kept]).all():
        raise SickbayError(
            f'No count of "{series.name}" lies from `since` to `until`.',
            "Widen the window.",
            key=("data", "series"),
        )
    return _cut(series, kept[series.merged_rows]), _cut(merged, kept)


def _cut(whole: Series, rows: NDArray[np.bool_]) -> Series:
    return replace(whole.take(rows), unchanged="keep")


def default_origin(series: Sequence[Series]) -> int:
    """The day before the first row's interval."""
    return int(min(np.fmin(one.starts[0], one.ends[0]) for one in series)) - 1
