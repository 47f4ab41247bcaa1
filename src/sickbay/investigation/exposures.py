"""What the cases shared: each exposure against illness, the likeliest source first."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sickbay.core.results import Estimate
from sickbay.core.wording import Account, listed, quoted
from sickbay.data import headers
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import Categories
from sickbay.data.people.line_list import LineList
from sickbay.data.totals import Floats
from sickbay.investigation import ratios
from sickbay.investigation.exposure_columns import Answers
from sickbay.investigation.ratios import TwoByTwo
from sickbay.investigation.wording import spoken

MANY = 5
_MOST_STEPS = 6
_FEWEST_IN_A_STEP = 5


@dataclass(frozen=True)
class Step:
    """Those who had from `dose` to `highest`, against those who had none."""

    dose: float
    highest: float
    cases: int
    people: int
    ratio: Estimate


@dataclass(frozen=True)
class Trend:
    """`p_among_exposed` leaves out those who had none, and so tests the dose itself."""

    column: str
    steps: tuple[Step, ...]
    p: float | None
    p_among_exposed: float | None


@dataclass(frozen=True)
class Exposure:
    """`value` is the choice, such as a dish, where the column holds several. `p_adjusted` allows
    for the number of exposures tested."""

    column: str
    value: str | None
    exposed_cases: int
    exposed: int
    unexposed_cases: int
    unexposed: int
    unanswered: int
    risk_ratio: Estimate | None
    odds_ratio: Estimate
    p: float | None
    p_adjusted: float | None
    adjusted_for: str | None = None
    adjusted_risk_ratio: Estimate | None = None
    adjusted_odds_ratio: Estimate | None = None
    trend: Trend | None = None

    @property
    def name(self) -> str:
        if self.value and "?" in self.column:  # "Which foods did you eat?"
            return self.value
        return spoken(self.column) + (f": {self.value}" if self.value else "")

    @property
    def ratio(self) -> Estimate:
        return self.risk_ratio or self.odds_ratio

    @property
    def adjusted_ratio(self) -> Estimate | None:
        return self.adjusted_risk_ratio or self.adjusted_odds_ratio

    @property
    def share_of_cases(self) -> float:
        return self.exposed_cases / max(self.exposed_cases + self.unexposed_cases, 1)

    @property
    def is_harmful(self) -> bool:
        return self.exposed_cases * self.unexposed > self.unexposed_cases * self.exposed

    @property
    def cannot_be_judged(self) -> bool:
        """A source that everyone had shows no difference."""
        return self.unexposed < _FEWEST_IN_A_STEP <= self.exposed / 4 and self.unexposed_cases <= 1

    @property
    def holds_when_adjusted(self) -> bool:
        return self.adjusted_ratio is not None and (self.adjusted_ratio.lower or 0) > 1

    @property
    def stands_out(self) -> bool:
        return self.is_harmful and self.p_adjusted is not None and self.p_adjusted < 0.05


@dataclass(frozen=True)
class Share:
    """How many of the cases who answered said yes."""

    column: str
    cases: int
    answered: int
    share: Estimate

    @classmethod
    def of(cls, name: str, answers: Floats) -> Share:
        cases, answered = int(np.nansum(answers)), int((~np.isnan(answers)).sum())
        return cls(name, cases, answered, ratios.risk(cases, answered))


def rank(
    found: list[Answers], people: LineList, strata: Categories | None, account: Account
) -> list[Exposure]:
    """Without `strata`, each is adjusted for the likeliest source, and that for the next."""
    ill, risks = people.ill, people.design == "cohort"
    tables = {each: TwoByTwo.of(each.exposed, ill) for each in found}
    found = sorted(found, key=lambda each: (not tables[each].compares, -tables[each].evidence()))
    p_values = [tables[each].p() for each in found]
    rows = [
        Exposure(
            each.column,
            each.value,
            table.exposed_cases,
            table.exposed,
            table.unexposed_cases,
            table.unexposed,
            len(ill) - sum(table),
            table.risk_ratio() if risks else None,
            table.odds_ratio(),
            p,
            p_adjusted,
            trend=None if each.doses is None else _trend(each.dose_column, each.doses, ill, risks),
        )
        for each, p, p_adjusted in zip(found, p_values, ratios.holm(p_values), strict=True)
        for table in [tables[each]]
    ]
    for place, each in enumerate(found):
        if strata:
            name, codes = strata.column, strata.codes
        else:
            others = (n for n, other in enumerate(found) if _is_rival(other, each))
            rival = next(others, None)
            if rival is None or not rows[0].stands_out or not rows[rival].is_harmful:
                continue
            name = found[rival].column if found[rival].value is None else rows[rival].name
            codes = np.nan_to_num(found[rival].exposed, nan=-1).astype(np.int64)
        if not strata or name != each.column:
            cells = ratios.by_stratum(each.exposed, ill, codes)
            rows[place] = replace(
                rows[place],
                adjusted_for=name,
                adjusted_risk_ratio=ratios.pooled_risk_ratio(cells) if risks else None,
                adjusted_odds_ratio=ratios.pooled_odds_ratio(cells),
            )
    _report(rows, [tables[each] for each in found], account)
    return rows


def _is_rival(other: Answers, own: Answers) -> bool:
    """Choices that exclude each other cannot confound each other."""
    both = other.exposed + own.exposed == 2
    return other is not own and (other.column != own.column or bool(both.any()))


def _trend(column: str, doses: Floats, ill: NDArray[np.bool_], risks: bool) -> Trend | None:
    known = ~np.isnan(doses)
    levels, places, counts = np.unique(doses[known], return_inverse=True, return_counts=True)
    cases, people = np.bincount(places, ill[known]).astype(float), counts.astype(float)
    if len(levels) < 3:
        return None
    starts, least = (
        [0, 1],
        max(_FEWEST_IN_A_STEP, people[1:].sum() / 20 * (len(levels) > _MOST_STEPS)),
    )
    for level in range(2, len(levels)):
        if min(people[starts[-1] : level].sum(), people[level:].sum()) >= least:
            starts.append(level)
    sick, asked = np.add.reduceat(cases, starts), np.add.reduceat(people, starts)
    steps = []
    for step, (first, end) in enumerate(zip(starts, [*starts[1:], len(levels)], strict=True)):
        table = TwoByTwo(
            *map(int, (sick[step], asked[step] - sick[step], sick[0], asked[0] - sick[0]))
        )
        ratio = (table.risk_ratio() if risks else table.odds_ratio()) if step else Estimate(1.0)
        span = float(levels[first]), float(levels[end - 1])
        steps.append(Step(*span, table.exposed_cases, table.exposed, ratio))
    among_exposed = ratios.trend_p(levels[1:], cases[1:], people[1:])
    return Trend(column, tuple(steps), ratios.trend_p(levels, cases, people), among_exposed)


def _report(rows: list[Exposure], tables: list[TwoByTwo], account: Account) -> None:
    tested = [row for row in rows if row.p is not None]
    if len(tested) >= MANY:
        weak = [quoted(r.name) for r in tested if (r.p or 0) < 0.05 <= (r.p_adjusted or 0)]
        doubt = f" That is enough to explain {listed(weak, joiner='or')}." if weak else ""
        if rows[0].stands_out:
            doubt += f" {quoted(rows[0].name)} stands out all the same."
        account.warn(
            "many-tests",
            f"{len(tested)} exposures were tested. Were all harmless, there would be a "
            f"{1 - 0.95 ** len(tested):.0%} chance that some still had p under 0.05.{doubt} Act on "
            "an exposure that explains most cases, not on p alone.",
        )
    if empty := [r.name for r, t in zip(rows, tables, strict=True) if t.compares and not all(t)]:
        account.warn(
            "approximated",
            f"The table of {listed(map(quoted, empty))} has an empty cell. Where that would make a "
            "ratio 0 or infinite, half a person is added to each cell; p stays exact. Go by p "
            "and the lower limit there, not by the ratio.",
        )
    first = tables[0] if tables else None
    if first and rows[0].stands_out and not first.exposed_well:
        said = vocabulary.EXPOSED.within(rows[0].column) or headers.role(rows[0].column) == "id"
        if not said:
            account.warn(
                "implausible",
                f"Everyone with {quoted(rows[0].name)} is ill. If it is a symptom, or follows from "
                "being ill, name the true exposures with --exposure.",
            )
