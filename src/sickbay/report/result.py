"""The result of `analyze`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sickbay.api.by import ByGroup
from sickbay.assessment.assessment import Assessment
from sickbay.core.errors import Notice
from sickbay.core.paragraphs import as_json, for_terminal
from sickbay.core.phrases import spoken_day, with_spoken_dates
from sickbay.core.results import Estimate, Result, Summary
from sickbay.data.series import MEANINGS, Series
from sickbay.inference.fit import Fit
from sickbay.investigation.result import Investigation
from sickbay.report import repeat
from sickbay.report.changes import Changes, Saved, changes_since
from sickbay.report.findings import Findings, Skipped
from sickbay.report.opening import Opening
from sickbay.report.overview import Overview, label
from sickbay.report.page import page
from sickbay.report.parts import Part, leading_figure, parts
from sickbay.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """An outbreak's answer, with all that it rests on. `sickbay.save` writes its page."""

    _findings: Findings
    _changes: Changes | None = None
    _repeated: bool = False

    @property
    def title(self) -> str:
        return self._opening.title

    @property
    def answer(self) -> dict[str, str]:
        """The report's opening: at most 150 words, under a few questions."""
        return self._opening.answer

    def key_figures(self) -> list[tuple[str, str, str]]:
        """Those at the top of the page, each as its name, its value and its range."""
        return self._opening.key_figures

    @property
    def assessment(self) -> Assessment | None:
        """The posterior's figures. A study with a model of its own has none."""
        return self._findings.assessed

    @property
    def investigation(self) -> Investigation | None:
        """Who is ill, from what, and how severely. A table of case counts has none."""
        return self._findings.investigated

    @property
    def r0(self) -> Estimate:
        return self._findings.r0

    @property
    def fit(self) -> Fit | None:
        """The chosen curve, or a study's own model. None if there are too few counts for one."""
        return self._findings.fit

    @property
    def study(self) -> Study | None:
        """The fitted model. It names its data as data.csv, which is saved with the report.

        None for a line list with no course to model, such as an outbreak of one night.
        """
        return self._findings.study

    @property
    def skipped(self) -> dict[str, str]:
        """Why each part that is left out could not be given, by its JSON key."""
        found = {part.key: part.found for part in self._parts if part.key}
        return {key: each.reason for key, each in found.items() if isinstance(each, Skipped)}

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:  # type: ignore[override]
        ranking = self._findings.ranking
        of_curves = () if isinstance(ranking, Skipped) else ranking.warnings
        return tuple(
            Notice(each.code, with_spoken_dates(each.message))
            for each in (*self._findings.warnings, *of_curves)
        )

    @cached_property
    def _opening(self) -> Opening:
        return Opening.of(self._findings)

    @property
    def _parts(self) -> list[Part]:
        return parts(self._findings, self._opening)

    def _content(self) -> dict[str, Any]:
        found = self._findings
        ranking = None if isinstance(found.ranking, Skipped) else found.ranking
        return {
            "title": self.title,
            "answer": as_json(self.answer),
            "r0": self.r0,
            "growth_rate": self._growth_rate,
            "attack_rate": found.attack_rate,
            "model": ranking.chosen.name if ranking else None,
            "models": ranking.rows if ranking else [],
            "models_not_fitted": ranking.failures if ranking else {},
            "data": found.series,
            **{
                part.key: None if isinstance(part.found, Skipped) else part.found
                for part in self._parts
                if part.key
            },
            "skipped": self.skipped,
            "changes": self._changes,
            "methods": repeat.methods(found),
        }

    @property
    def _growth_rate(self) -> Estimate:
        growth = self._findings.growth
        return growth.rate if growth else Estimate(None)

    def _summary(self) -> Summary:
        notes = []
        for series in self._findings.series[:1] if self._findings.study else ():
            first, last = (spoken_day(series.ends[end], series.dated) for end in (0, -1))
            read = f"{MEANINGS[series.kind]}: {len(series)} rows, {first} to {last}"
            notes.append(f'Read "{series.name}" as {read}.')
        if self.investigation and self.investigation.design:
            notes.append("`sickbay investigate` prints the line list's tables; -o saves them all.")
        if self._repeated:
            notes.insert(0, "Nothing has changed since the last run.")
        elif self._changes:
            notes[:0] = [self._changes.statement, *self._changes.notes]
        title = f"{self.title}\n\n{for_terminal(self.answer)}"
        return Summary(title, (), self.key_figures(), notes)

    def to_frame(self) -> pd.DataFrame:
        """The fitted curve beside the counts; without one, the report's main table."""
        shown = self.fit or self.assessment or self.investigation
        assert shown is not None
        return shown.to_frame()

    def plot(self) -> Figure:
        """The figure at the top of the page."""
        name = leading_figure(self._findings)
        drawings = [part.figures[name] for part in self._parts if name in part.figures]
        return drawings[0]() if drawings else super().plot()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for part in self._parts for name, table in part.tables().items()}

    @cached_property
    def _drawn(self) -> dict[str, Figure]:
        drawings = {name: draw for part in self._parts for name, draw in part.figures.items()}
        drawn = {draw: draw() for draw in dict.fromkeys(drawings.values())}
        return {name: drawn[draw] for name, draw in drawings.items()}

    def _figures(self) -> dict[str, Figure]:
        return self._drawn

    def _files(self) -> dict[str, bytes]:
        files = repeat.study_files(self._findings)
        study = files.get("study.toml", b"").decode()
        files |= self.investigation._files() if self.investigation else {}
        text = page(self._findings, self._opening, self._parts, self._drawn, study, self._changes)
        return files | {"report.html": text.encode()}

    def _after(self, earlier: Saved) -> Report:
        """With what has changed since the report that `earlier` is the JSON of."""
        changes, repeated = changes_since(earlier, self.to_dict())
        return replace(self, _changes=changes, _repeated=repeated)

    @staticmethod
    def _overview(groups: ByGroup, series: Mapping[str, Series]) -> Overview:
        """What `by` gives for reports, each of which then has its group in its title."""
        findings = {}
        for name, report in groups.results.items():
            assert isinstance(report, Report)
            found, title = report._findings, f"{label(groups.column, name)}: {report.title}"
            findings[name] = replace(found, given=found.given.replace(title=title))
        reports = {name: Report(found) for name, found in findings.items()}
        return Overview.of(replace(groups, results=reports), findings, series)

    def _headline(self) -> dict[str, float | Estimate | str]:
        ranking = self._findings.ranking
        source = self.assessment or self.investigation
        return (source._headline() if source else {}) | {
            "growth_rate": self._growth_rate,
            "r0": self.r0,
            "model": "" if isinstance(ranking, Skipped) else ranking.chosen.name,
        }

    def _fitted_curve(self) -> pd.Series[float] | None:
        return self.fit._fitted_curve() if self.fit else None
