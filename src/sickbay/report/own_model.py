"""The answer from a model that the user wrote, in a few plain sentences."""

from __future__ import annotations

import numpy as np

from sickbay.core.paragraphs import Paragraph
from sickbay.core.phrases import counted_share, percent, percent_between, spoken_day, two_figures
from sickbay.core.results import Estimate, rounded
from sickbay.estimators.growth import Growth
from sickbay.forecasting.forecast import Forecast
from sickbay.inference.identifiability import WIDEST_R0
from sickbay.report.findings import Findings, Skipped
from sickbay.scenarios.remedies import Remedies

_DOUBTS = {
    "poor-fit": "the model does not match the counts well",
    "not-converged": "the fit did not settle",
    "unidentified": "the counts leave some of the model's numbers open",
    "approximated": "the model leaves out something that matters, such as chance",
    "implausible": "some estimates are outside the usual range",
    "unfinished": "the outbreak is not over, so its end is a guess",
    "missing": "some counts are missing",
    "falling-total": "some totals were revised",
    "unchanged-total": "some totals were not updated",
}


def paragraphs(found: Findings) -> dict[str, Paragraph]:
    return {
        "How large": _size(found),
        "How fast": Paragraph.of(_reproduction(found.r0), pace(found.growth, found)),
        "What comes next": _statement(found.forecast, "No forecast is given."),
        "What would help": _statement(found.remedies, "No measures are compared."),
        "How far to trust it": _trust(found),
    }


def key_figures(found: Findings) -> list[tuple[str, str, str]]:
    series, growth, figures = found.series[0], found.growth, []
    if series.kind == "current":
        figures.append(("Most ill at once", rounded(float(series.lowest.max())), ""))
    else:
        figures.append(("Cases so far", rounded(float(series.totals[-1])), ""))
    if found.r0.estimate is not None:
        figures.append(("R0", two_figures(found.r0.estimate), _ends(found.r0)))
    if growth and (growth.rate.lower or 0) > 0:
        days = growth.doubling_time
        figures.append(("Days to double", two_figures(days.estimate), _ends(days)))
    if (attack := found.attack_rate).estimate is not None:
        ends = percent_between(attack) if attack.upper else ""
        figures.append(("Infected, by the model", percent(attack.estimate), ends))
    return figures


def _statement(part: Forecast | Remedies | Skipped, otherwise: str) -> Paragraph:
    if isinstance(part, Skipped):
        return Paragraph.of(otherwise, part.reason)
    return Paragraph.of(*(f"{each}." for each in part.statement.removesuffix(".").split(". ")))


def _ends(estimate: Estimate, scale: float = 1) -> str:
    lower, upper = (
        two_figures(scale * end) if end else None for end in (estimate.lower, estimate.upper)
    )
    if lower and upper:
        return f"{lower} to {upper}"
    return f"at least {lower}" if lower else f"at most {upper}" if upper else ""


def pace(growth: Growth | None, found: Findings) -> str:
    """How fast the counts themselves rose; empty unless they clearly did."""
    if growth is None or (growth.rate.lower or 0) <= 0:
        return ""
    time, dated = growth.doubling_time, found.series[0].dated
    scale, unit = (24, "hours") if (time.estimate or 0) < 1 else (1, "days")
    first, last = (spoken_day(growth.window.ends[end], dated, year=False) for end in (0, -1))
    return (
        f"From {first} to {last} the counts doubled about every "
        f"{two_figures(scale * (time.estimate or 0))} {unit} ({_ends(time, scale)})."
    )


def _reproduction(r0: Estimate) -> str:
    meaning = "R0, the number that one case infects where nobody is immune,"
    if r0.lower is None and r0.upper is None:
        known = f"is {two_figures(r0.estimate)} in this model" if r0.estimate else "is not fixed"
        return f"{meaning} {known}."
    if not (r0.estimate and r0.lower and r0.upper and r0.upper <= WIDEST_R0 * r0.lower):
        return f"{meaning} is not fixed by these counts: they allow {_ends(r0) or 'any value'}."
    return f"{meaning} is about {two_figures(r0.estimate)} ({_ends(r0)})."


def _size(found: Findings) -> Paragraph:
    series, people, attack = found.series[0], found.given.population or 1, found.attack_rate
    if series.kind == "current":
        top = int(np.argmax(series.lowest))
        count, day = float(series.lowest[top]), spoken_day(series.ends[top], series.dated)
        seen = f"At the peak, on {day}, {rounded(count)} were ill"
    else:
        count = float(series.totals[-1])
        seen = f"{rounded(count)} cases by {spoken_day(series.ends[-1], series.dated)}"
    seen += f": {counted_share(count / people)} of {rounded(people)} people."
    if attack.lower is None or attack.upper is None:
        return Paragraph.of(seen)
    return Paragraph.of(seen, f"By the model, {percent_between(attack)} had been infected.")


def _trust(found: Findings) -> Paragraph:
    codes = {warning.code for warning in found.warnings}
    doubts = [doubt for code, doubt in _DOUBTS.items() if code in codes]
    rests = "All of it takes the study's model as true."
    if not doubts:
        return Paragraph.of("The model follows the counts.", rests)
    verdict = "Only as a rough guide" if codes & {"poor-fit", "not-converged"} else "With care"
    return Paragraph(f"{verdict}: {doubts[0]}.", f"{verdict}: {'; '.join(doubts)}. {rests}")
