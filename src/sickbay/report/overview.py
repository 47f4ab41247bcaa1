"""`analyze` for each facility of a file: one page that ranks them and links their reports."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sickbay.api.by import ByGroup
from sickbay.core.phrases import between, counted_share, percent, spoken_day, two_figures
from sickbay.core.results import Result, Summary, rounded
from sickbay.core.wording import counted, listed, quoted
from sickbay.data.series import Series
from sickbay.report.attention import NEEDING_ATTENTION, WEEK, Situation, ranked, situation_of
from sickbay.report.changes import Saved, spoken
from sickbay.report.findings import Findings
from sickbay.report.page import render

_DAYS_DRAWN, _ROWS_DRAWN = 60, 20
_ORDER = (
    "Those that are growing come first, then the others that are going on, and last "
    "those that are ending or over. Within each, more cases expected in the next 7 days rank "
    "higher. R now has a 95% range, and the next 7 days a 90% range."
)


@dataclass(frozen=True, repr=False, eq=False)
class Overview(ByGroup):
    """Each group's report in `results`, and where each stands in `attention`, most urgent first."""

    attention: tuple[Situation, ...] = ()
    _series: Mapping[str, Series] = field(default_factory=dict)
    _changes: Mapping[str, str] = field(default_factory=dict)
    _repeated: bool = False

    @classmethod
    def of(
        cls, groups: ByGroup, findings: Mapping[str, Findings], series: Mapping[str, Series]
    ) -> Self:
        """`series` has the counts of each group that could be read, with a report or without."""
        today = max((int(each.ends[-1]) for each in series.values()), default=0)
        situations = [
            situation_of(name, series[name], findings.get(name), today)
            if name in series
            else Situation(name, "not assessed" if name in findings else "not read")
            for name in (*groups.results, *groups.skipped)
        ]
        return cls(**vars(groups), attention=tuple(ranked(situations)), _series=series)

    @property
    def title(self) -> str:
        return f"Outbreaks by {self.column}"

    @property
    def statement(self) -> str:
        """Which groups need attention, in a sentence or two."""
        urgent = [each for each in self.attention if each.status in NEEDING_ATTENTION]
        if not urgent:
            return f"None of the {len(self.attention):,} needs attention now."
        verb = "needs" if len(urgent) == 1 else "need"
        said = f"{len(urgent):,} of {len(self.attention):,} {verb} attention."
        growing = [each for each in urgent if each.status == "growing"]
        names = listed((label(self.column, each.group) for each in growing or urgent[:3]), most=5)
        return f"{said} {'Growing' if growing else 'First'}: {names}."

    def _after(self, earlier: Saved) -> Self:
        """With what has changed since the overview that `earlier` is the JSON of."""
        try:
            groups, before = earlier["groups"], {row["group"]: row for row in earlier["attention"]}
            changes = {each.group: _change(each, before.get(each.group)) for each in self.attention}
            kept, same_column = dict(earlier["changes"]), earlier["by"] == self.column
        except (LookupError, TypeError, ValueError):  # another command's result
            return self
        if not same_column or before.keys().isdisjoint(changes):
            return self
        reports: Mapping[str, Any] = self.results
        results = {name: each._after(groups.get(name, {})) for name, each in reports.items()}
        changes = {name: change for name, change in changes.items() if change}
        repeated = not changes and all(each._repeated for each in results.values())
        return replace(
            self, results=results, _changes=kept if repeated else changes, _repeated=repeated
        )

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"attention": self.attention, "changes": self._changes}

    def _rows(self) -> list[dict[str, Any]]:
        folders = self.folders()
        return [
            _cells(each)
            | {
                "name": label(self.column, each.group),
                "link": f"{folders[each.group]}/report.html" if each.group in folders else "",
                "change": self._changes.get(each.group, ""),
                "remark": self._remark(each),
                "bars": self._bars(each.group),
            }
            for each in self.attention
        ]

    def _remark(self, situation: Situation) -> str:
        report: Result | None = self.results.get(situation.group)
        if situation.status == "no recent counts" and situation.last_count is not None:
            return f"Its counts end on {spoken(situation.last_count)}. Ask for the latest."
        if report is None:
            if situation.cases == 1:
                return "One case is too few for a report."
            return "" if situation.cases == 0 else self.skipped[situation.group]
        return next((w.message for w in report.warnings if w.code == "implausible"), "")

    def _bars(self, group: str) -> list[tuple[float, float, float]]:
        """The left, width and height of each recent row's bar, from 0 to 1. Dates line up."""
        if (series := self._series.get(group)) is None:
            return []
        alike = list(self._series.values()) if series.dated else [series]
        last = max(each.ends[-1] for each in alike)
        lengths = np.nan_to_num(series.ends - series.starts) + 1
        span = last - min(each.ends[0] for each in alike) + lengths[0]
        span = min(span, max(_DAYS_DRAWN, _ROWS_DRAWN * float(np.median(lengths))))
        lefts, heights = 1 - (last - series.ends + lengths) / span, series.lowest / lengths
        drawn = (lefts > -1e-9) & (heights > 0)
        peak = heights[drawn].max(initial=3 / lengths.max())
        return list(zip(lefts[drawn], lengths[drawn] / span, heights[drawn] / peak, strict=True))

    def _headers(self) -> tuple[str, str, str]:
        if any(each.kind == "current" for each in self._series.values()):
            return "Peak", "Latest", "In 7 days"
        if any(each.ends[-1] - each.starts[-1] >= WEEK for each in self._series.values()):
            return "Cases", "Last period", "Next period"
        return "Cases", "Last 7 days", "Next 7 days"

    def _summary(self) -> Summary:
        rows = [
            (
                each.group,
                each.status,
                cells["cases"][0],
                cells["last_week"][0],
                *(f"{a} ({b})" if b else a for a, b in (cells["next_week"], cells["r_now"])),
            )
            for each in self.attention
            for cells in [_cells(each)]
        ]
        notes = [f"{quoted(name)}: {change}" for name, change in self._changes.items()]
        if self._repeated:
            notes = ["Nothing has changed since the last run."]
        header = (self.column, "Status", *self._headers(), "R now")
        return Summary(f"{self.title}\n\n{self.statement}", header, rows, (*notes, *self.notes))

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = self.to_dict()["attention"]
        return super()._tables() | {"attention": pd.json_normalize(rows, sep="_")}

    def _files(self) -> dict[str, bytes]:
        subtitle = [counted(len(self.attention), "group")]
        if series := list(self._series.values()):
            if series[0].dated:
                subtitle.insert(0, f"As of {spoken_day(max(s.ends[-1] for s in series), True)}")
            subtitle.append(f"from {series[0].source}")
        text = render(
            "overview.html",
            overview=self,
            subtitle=" · ".join(subtitle),
            headers=self._headers(),
            rows=self._rows(),
            notes=[_ORDER, *self.notes],
        )
        return super()._files() | {"report.html": text.encode()}


def label(column: str, group: str) -> str:
    """A group as people name it: "Oak House", but "Ward 3"."""
    return group if len(group) > 2 and not group.isdigit() else f"{column.capitalize()} {group}"


def _cells(situation: Situation) -> dict[str, Any]:
    """Each figure as its value and the small print under it."""
    coming, r, people = situation.next_week, situation.r_now, situation.population
    share = (
        f"{counted_share(situation.cases / people)} of {people:,.0f}"
        if people and situation.cases
        else ""
    )
    last_case = "" if situation.last_case is None else f"Last case: {spoken(situation.last_case)}"
    ends = "" if coming.lower == coming.upper else between(coming.lower, coming.upper)
    over = situation.status in ("ending", "probably over")
    return {
        "status": situation.status,
        "urgent": situation.status in NEEDING_ATTENTION,
        "details": [last_case, f"Chance that it is over: {percent(situation.chance_over)}" * over],
        "cases": (rounded(situation.cases), share),
        "last_week": (rounded(situation.last_week), ""),
        "next_week": (rounded(coming.median), ends),
        "r_now": ("–", "")
        if r.estimate is None
        else (two_figures(r.estimate), f"{two_figures(r.lower)} to {two_figures(r.upper)}"),
    }


def _change(now: Situation, before: Saved | None) -> str:
    if before is None:
        return "New since the last run."
    said = []
    if added := round((now.cases or 0) - (before["cases"] or 0)):
        more = counted(added, "more case") if added > 0 else f"{counted(-added, 'case')} fewer"
        said.append(f"{more} since the last run.")
    if before["status"] != now.status:
        said.append(f"Its status was {quoted(before['status'])}.")
    return " ".join(said)
