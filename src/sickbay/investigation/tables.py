"""An investigation's tables: in brief for people, and in full for files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from sickbay.core.phrases import counted_share
from sickbay.core.results import Estimate, Summary, rounded
from sickbay.core.wording import quoted
from sickbay.investigation.exposures import Share
from sickbay.investigation.findings import Findings
from sickbay.investigation.severity import Risk
from sickbay.investigation.wording import p_value, percents, ratio, spoken


def summaries(found: Findings) -> dict[str, Summary]:
    """Those that have rows, by the name under which each is saved."""
    every = {
        "exposures": _exposures(found),
        "doses": _doses(found),
        "shared": _shares("What the cases shared", "Exposure", found.shared),
        "attack_rates": _groups(found),
        "spread": _spread(found),
        "symptoms": _shares("Symptoms", "Symptom", found.symptoms),
        "severity": _severity(found),
    }
    return {name: summary for name, summary in every.items() if summary.rows}


def frames(found: Findings) -> dict[str, pd.DataFrame]:
    trends = [each.trend for each in found.exposures if each.trend]
    every = {
        "exposures": _frame(found.exposures),
        "doses": _frame({"column": t.column, **vars(step)} for t in trends for step in t.steps),
        "shared": _frame(found.shared),
        "attack_rates": _frame(found.groups),
        "spread": _frame(found.spread),
        "households": _frame(found.households),
        "offspring": _frame(filter(None, [found.offspring])),
        "vaccine": _frame(filter(None, [found.vaccine])),
        "symptoms": _frame(found.symptoms),
        "severity": _frame({"outcome": name, **vars(risk)} for name, risk in _risks(found).items()),
        "onsets": found.curve.to_frame() if found.curve else pd.DataFrame(),
    }
    return {name: frame for name, frame in every.items() if len(frame)}


def _frame(records: Iterable[Any]) -> pd.DataFrame:
    """An estimate takes three columns."""
    rows = []
    for record in records:
        own = (
            record
            if isinstance(record, Mapping)
            else {f.name: getattr(record, f.name) for f in fields(record)}
        )
        row: dict[str, object] = {}
        for name, value in own.items():
            if isinstance(value, Estimate):
                row |= {
                    name: value.estimate,
                    f"{name}_lower": value.lower,
                    f"{name}_upper": value.upper,
                }
            elif name != "trend":
                row[name] = value
        rows.append(row)
    return pd.DataFrame(rows)


def _exposures(found: Findings) -> Summary:
    cohort = found.controls is None
    header = (
        ["Ill if exposed", "Ill if not", "Risk ratio"]
        if cohort
        else ["Cases", "Controls", "Odds ratio"]
    )
    adjusted = [row.adjusted_for for row in found.exposures if row.adjusted_for]
    rows = []
    for row in found.exposures:
        cases = row.exposed_cases + row.unexposed_cases
        counts = [(row.exposed_cases, row.exposed), (row.unexposed_cases, row.unexposed)]
        if not cohort:
            controls = row.exposed + row.unexposed - cases
            counts = [(row.exposed_cases, cases), (row.exposed - row.exposed_cases, controls)]
        cells = [row.name, *(_fraction(*pair) for pair in counts), ratio(row.ratio), p_value(row.p)]
        rows.append([*cells, ratio(row.adjusted_ratio)] if adjusted else cells)
    notes = [
        "Brackets hold 95% intervals. Someone who gave no answer is left out of that row only."
    ]
    if adjusted:
        first = found.exposures[0]
        own = (
            f"; {first.name} itself, for {spoken(adjusted[0])}"
            if adjusted[0] != adjusted[-1]
            else ""
        )
        notes.append(f"Adjusted: for {spoken(adjusted[-1])}, by Mantel-Haenszel{own}.")
    header = ["Exposure", *header, "p", *(["Adjusted"] if adjusted else [])]
    return Summary("Exposures, the likeliest source first", header, rows, notes)


def _fraction(part: int, whole: int) -> str:
    return f"{part:,}/{whole:,} ({counted_share(part / whole)})" if whole else "0/0"


def _doses(found: Findings) -> Summary:
    rows, notes = [], []
    for exposure in found.exposures:
        if (trend := exposure.trend) and (exposure.stands_out or len(found.exposures) <= 3):
            for step in trend.steps:
                dose = f"{step.dose:g}" + (
                    f" to {step.highest:g}" if step.highest > step.dose else ""
                )
                rows.append(
                    [exposure.name, dose, _fraction(step.cases, step.people), ratio(step.ratio)]
                )
            notes.append(
                f"Trend over {quoted(trend.column)}: p {p_value(trend.p)}; among the exposed, "
                f"p {p_value(trend.p_among_exposed)}."
            )
    measure = ("Ill", "Risk ratio") if found.controls is None else ("Cases", "Odds ratio")
    return Summary("By amount", ["Exposure", "Amount", *measure], rows, notes)


def _shares(title: str, kind: str, shares: Iterable[Share]) -> Summary:
    rows = [[spoken(s.column), f"{s.cases:,}/{s.answered:,}", percents(s.share)] for s in shares]
    return Summary(title, [kind, "Cases", "Share"], rows)


def _groups(found: Findings) -> Summary:
    sized = any(group.people is not None for group in found.groups)
    rows = []
    for rates in found.attack_rates:
        for place, group in enumerate(rates.groups):
            row = ["" if place else spoken(rates.column), group.value, f"{group.cases:,}"]
            rate = [rounded(group.people), percents(group.attack_rate)]
            rows.append(row + rate if sized else [*row, counted_share(group.cases / found.cases)])
    header = ["By", "Group", "Cases", *(["People", "Attack rate"] if sized else ["Share of cases"])]
    return Summary("Attack rates" if sized else "Cases by group", header, rows)


def _spread(found: Findings) -> Summary:
    rows = [
        [
            spoken(each.column),
            percents(each.share_within),
            counted_share(each.share_by_chance),
            ratio(each.ratio),
            each.method + (", sizes assumed" if each.sizes_assumed else ""),
        ]
        for each in found.spread
    ]
    header = ["Group", "Caught in own group", "If mixing were even", "Ratio", "From"]
    note = (
        "The ratio is the rate of infection for a pair in one group over that for any other pair."
    )
    return Summary("Spread within and between groups", header, rows, [note])


def _risks(found: Findings) -> dict[str, Risk]:
    both = (
        {"death": found.severity.deaths, "admission": found.severity.admissions}
        if found.severity
        else {}
    )
    return {name: risk for name, risk in both.items() if risk}


def _severity(found: Findings) -> Summary:
    risks = _risks(found)
    rows = [
        [name, f"{risk.count:,}/{risk.cases:,}", percents(risk.naive), percents(risk.adjusted)]
        for name, risk in risks.items()
    ]
    notes = [
        f"The adjusted risk of {name}: {risk.basis}."
        if risk.basis
        else f"To allow for {name}s still to come, give their dates, or --onset-to-{name}."
        for name, risk in risks.items()
        if risk.count
    ]
    return Summary("Severity", ["Outcome", "Cases", "So far", "Adjusted"], rows, notes)
