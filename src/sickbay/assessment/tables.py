"""The outcome's figures without its sentences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sickbay.assessment import doubts
from sickbay.assessment.outcome import Outcome
from sickbay.assessment.readings import Range
from sickbay.core.phrases import (
    about,
    counted_share,
    percent,
    percent_between,
    spoken_day,
    two_figures,
)
from sickbay.core.results import Estimate, Summary, rounded
from sickbay.core.wording import counted

KeyFigure = tuple[str, str, str]
MOST_KEY_FIGURES = 5
_PERHAPS_OVER = 0.05


def key_figures(found: Outcome) -> list[KeyFigure]:
    """Each is rounded as it is in the sentences beside it."""
    figures, more = [_so_far(found)], found.more_cases
    if found.r_now.estimate is not None and found.setting.timing.spreads:
        figures += [("R at the start", *_of_r(found.r_start))] * found.is_from_the_start
        figures.append(("R now", *_of_r(found.r_now)))
    if found.over.probability < _PERHAPS_OVER or not found.is_end_in_sight:
        figures += [_soon(found)] * (not found.source.is_likely or not found.is_end_in_sight)
    if found.is_end_in_sight:
        figures.append(("More cases", about(more.median), _ends(more.lower, more.upper)))
    if found.source.is_likely:
        figures.append(("One event behind it", percent(found.source.probability), "chance"))
    if found.over.probability >= _PERHAPS_OVER:
        figures.append(("Already over", percent(found.over.probability), "chance"))
    if len(figures) < MOST_KEY_FIGURES - 1 and found.series.kind != "current":
        figures.insert(1, _lately(found))
    return figures[:MOST_KEY_FIGURES]


def _lately(found: Outcome) -> KeyFigure:
    series, late = found.series, Range.of(found.futures.unreported)
    if late.median:
        return "Not yet reported", about(late.median), _ends(late.lower, late.upper)
    recent = series.ends > series.ends[-1] - 7
    days = int(series.ends[-1] - np.nanmin([*series.starts[recent], series.ends[recent][0]]) + 1)
    return f"Last {counted(days, 'day')}", rounded(float(series.lowest[recent].sum())), "counted"


def _so_far(found: Outcome) -> KeyFigure:
    series, cases, people = found.series, found.so_far, found.setting.population
    if series.kind == "current":
        top = int(np.argmax(series.lowest))
        day = spoken_day(series.ends[top], series.dated, year=False)
        return "Most ill at once", rounded(series.lowest[top]), f"on {day}"
    if cases.lower != cases.upper:
        ends = f"{rounded(cases.lower)} to {rounded(cases.upper)}"
        if series.bounded.any():
            return "Cases so far", rounded(cases.estimate), ends
        return "Cases counted", rounded(float(series.totals[-1])), f"probably {ends} in all"
    share = f"{counted_share(found.attack_rate.estimate)} of {rounded(people)} people"
    return "Cases so far", rounded(cases.estimate), share if people else ""


def _soon(found: Outcome) -> KeyFigure:
    outlook = found.forecast.outlooks[0]
    median, low, high = found.at_horizon
    days = int(outlook.ends[-1] - outlook.origin)
    name = f"Ill in {days} days" if outlook.target == "current" else f"Next {days} days"
    return name, about(median), _ends(low, high)


def _of_r(r: Estimate) -> tuple[str, str]:
    if r.estimate is None:
        return "", ""
    return two_figures(r.estimate), f"{two_figures(r.lower)} to {two_figures(r.upper)}"


def _ends(lower: float | None, upper: float | None) -> str:
    return "" if lower == upper else f"{about(lower)} to {about(upper)}"


def table(found: Outcome) -> Summary:
    over, source, taken = found.over, found.source, found.measures
    shows_day_95 = over.probability > 0.01 and found.setting.timing.generation_known

    def day(value: int | None) -> str:
        return "" if value is None else spoken_day(value, found.series.dated)

    def of_cases(cases: Range, shown: Callable[[float | None], str]) -> tuple[str, str]:
        if not found.is_end_in_sight:
            return "", ""
        ends = f"{shown(cases.lower)} to {shown(cases.upper)}"
        return shown(cases.median), ends * (cases.lower != cases.upper)

    rows = [("R at the start", *_of_r(found.r_start))] * found.is_from_the_start
    rows.append(("R now", *_of_r(found.r_now)))
    if found.setting.susceptible is not None:
        rows.append(("R0, where nobody is immune", *_of_r(found.r0)))
    if taken is not None:
        rows.append(("Spread after the measures, against before", *_of_r(taken.factor)))
    rows += [
        ("More cases", *of_cases(found.more_cases, about)),
        ("Cases in all, by the end", *of_cases(found.final_size, rounded)),
        ("Chance that it is over", percent(over.probability), ""),
        ("95% sure by, with no new case", day(over.day_95) * shows_day_95, ""),
        ("Two incubation periods after the last case", day(over.rule_day), ""),
    ]
    if source.probability:
        rows.append(("Chance of a common source or like event", percent(source.probability), ""))
    if source.is_possible:
        share = source.share_of_cases
        rows.append(("If so: its share of cases", percent(share.estimate), percent_between(share)))
        rows.append(("If so: exposure from", day(source.earliest), f"to {day(source.latest)}"))
    shown = [row for row in rows if row[1]]
    return Summary("", ("Figure", "Estimate", "Range"), shown, doubts.assumptions(found))
