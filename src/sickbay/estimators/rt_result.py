"""Rt as a result: its rows, its sentence and its figure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sickbay.core import style
from sickbay.core.errors import Notice
from sickbay.core.results import Estimate, Result, Summary
from sickbay.estimators.counts import Counts
from sickbay.estimators.intervals import Array
from sickbay.estimators.late.figure import draw_still_expected
from sickbay.estimators.late.standing import Standing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

METHODS = {
    "cori": "Cori's method",
    "wallinga-teunis": "the Wallinga-Teunis method",
    "smooth": "a daily smoother",
}
MOST_DISPERSION = 2
_UNSURE = ("provisional", "nowcast", "extrapolated")


@dataclass(frozen=True)
class Window:
    """Days are the series' own. `flag` is a reason for a blank or for doubt, or None."""

    start: int
    end: int
    mean: float | None
    sd: float | None
    lower: float | None
    upper: float | None
    cases: float
    flag: str | None

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.mean, self.lower, self.upper)


@dataclass(frozen=True, repr=False, eq=False)
class Rt(Result):
    counts: Counts
    method: str
    assumption: str
    rows: tuple[Window, ...]
    dispersion: float
    """The variance of the counts from row to row, as a multiple of what the intervals assume."""
    warnings: tuple[Notice, ...]
    late: Standing

    @property
    def latest(self) -> Window | None:
        """The last window that has an estimate."""
        return next((row for row in reversed(self.rows) if row.mean is not None), None)

    @property
    def statement(self) -> str:
        """The latest estimate, and what it means, in a sentence."""
        if (row := self.latest) is None:
            return "These counts give no estimate of Rt."
        mean, stretch = (
            row.mean or 0,
            self.dispersion**0.5 if self.dispersion > MOST_DISPERSION else 1,
        )
        lower, upper = (mean + stretch * ((end or 0) - mean) for end in (row.lower, row.upper))
        trend = "neither clearly growing nor clearly shrinking"
        if lower > 1 or upper < 1:
            trend = "growing" if lower > 1 else "shrinking"
        if self.dispersion > MOST_DISPERSION:
            trend += ", allowing for counts more erratic than that interval does"
        if upper < 1 and self.late.warnings and not self.late.declined:
            trend = "shrinking, unless the last days only lack their late reports"
        name = self.counts.series.name_day
        when = f"From {name(row.start)} to" if row.start < row.end else "On"
        return f"{when} {name(row.end)} Rt was {row.estimate}: the outbreak was {trend}."

    def _records(self) -> list[dict[str, Any]]:
        label = self.counts.series.label
        return [vars(row) | {"start": label(row.start), "end": label(row.end)} for row in self.rows]

    def _content(self) -> dict[str, Any]:
        as_of = None if self.late.as_of is None else self.counts.series.label(self.late.as_of)
        return {
            "method": self.method,
            "assumption": self.assumption,
            "statement": self.statement,
            "as_of": as_of,
            "late_reports": self.late.statement or None,
            "rows": self._records(),
        }

    def _headline(self) -> dict[str, float | Estimate | str]:
        if (row := self.latest) is None:
            return {"rt": Estimate(None), "end": ""}
        return {"rt": row.estimate, "end": str(self.counts.series.label(row.end))}

    def _summary(self) -> Summary:
        label, step = self.counts.series.label, math.ceil(len(self.rows) / 25)
        table = [
            (
                label(row.start),
                label(row.end),
                float(round(row.cases)),
                row.estimate,
                row.flag or "",
            )
            for row in self.rows[::-step][::-1]
        ]
        notes = [
            self.statement,
            self.assumption,
            self.late.statement or "Rt reads too low at the end if the last counts are incomplete.",
            "Rt lags infections by the time from infection to the event that is counted.",
        ]
        if step > 1:
            notes.append(f"The table has one row in {step}; --json and -o give them all.")
        header = ("From", "To", "Cases", "Rt (95% interval)", "Flag")
        if self.method == "smooth":
            return Summary("Rt day by day", ("Day", *header[2:]), [row[1:] for row in table], notes)
        return Summary(f"Rt by {METHODS[self.method]}", header, table, notes)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        numbers = dict.fromkeys(("mean", "sd", "lower", "upper"), float)
        return pd.DataFrame(self._records()).astype(numbers)

    @property
    def _expected_rates(self) -> Array:
        series = self.late.series
        rates = self.late.expected() / (series.ends - series.starts + 1)
        return np.append(rates, self.counts.values / self.counts.widths)

    def plot(self) -> Figure:
        figure, (above, below) = style.new_figure(
            f"New cases, and Rt with its 95% band. {self.statement}",
            rows=2,
            height=4.9,
            sharex=True,
            height_ratios=(2, 3),
        )
        self.counts.draw(above)
        draw_still_expected(above, self.late, ranges=False)
        above.set_ylim(0, 1.05 * max(np.nanmax(self._expected_rates), 1))
        table, days = self.to_frame(), self.counts.series.axis([row.end for row in self.rows])
        if len(table) > 1:
            band = table["lower"], table["upper"]
            below.fill_between(days, *band, color=style.BLUE, alpha=0.2, linewidth=0)
        known = table["mean"].notna()
        alone = known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)
        below.vlines(days[alone], table["lower"][alone], table["upper"][alone], color=style.SKY)
        unsure = table["flag"].isin(_UNSURE)
        marker = "." if len(table) < 150 and self.method != "smooth" else ""
        below.plot(days, table["mean"].mask(unsure), color=style.BLUE, marker=marker)
        if unsure.any():
            joined = table["mean"].where(unsure.rolling(3, center=True, min_periods=1).max() > 0)
            below.plot(days, joined, "--", color=style.RED, label="Less sure")
        if unsure.any() or above.get_legend_handles_labels()[0]:
            figure.legend(frameon=False, ncols=3, loc="outside upper center")
        below.axhline(1, color=style.BLACK, linewidth=0.8, linestyle="--")
        # A few vague early days must not flatten the rest.
        uppers = table["upper"].dropna()
        top = max(table["mean"].max(), uppers.quantile(0.8), uppers.iloc[-1]) if known.any() else 2
        below.set(
            ylim=(0, 1.05 * max(top, 1.2)),
            ylabel="Rt" if self.method == "smooth" else "Rt, at the end of its window",
        )
        style.time_axis(below, self.counts.series.dated)
        return figure
