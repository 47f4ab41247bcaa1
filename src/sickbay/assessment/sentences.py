"""The outcome in a few plain sentences."""

from __future__ import annotations

import numpy as np

from sickbay.assessment.doubts import FEW_CASES
from sickbay.assessment.outcome import Outcome
from sickbay.core.errors import Notice
from sickbay.core.paragraphs import Paragraph
from sickbay.core.phrases import (
    about,
    between,
    counted_share,
    percent,
    percent_between,
    spoken_day,
    spoken_days,
    two_figures,
    with_range,
)
from sickbay.core.results import Estimate, rounded
from sickbay.core.wording import counted
from sickbay.forecasting.future import origin_of

_SURE = 0.9
# Counts can make a slow disease look quick, so they alone give no all-clear.
_NO_ALL_CLEAR = "Name the disease (--disease) before calling it over."
_DATA_FAULTS = {
    "implausible": "a date or count looks wrong",
    "missing": "some counts are missing",
    "falling-total": "some totals were revised",
    "unchanged-total": "some totals were not updated",
    "duplicate": "some rows may be repeats",
}


def paragraphs(outcome: Outcome, warnings: tuple[Notice, ...]) -> dict[str, Paragraph]:
    """By question, in the order that matters for this outbreak."""
    remedies = outcome.remedies
    said = {
        "How large": Paragraph.of(_size(outcome)),
        "Where it came from": _source(outcome),
        "How fast": _pace(outcome),
        "What the measures did": _measures(outcome),
        "What comes next": _next(outcome),
        "What would help": Paragraph(remedies.brief or remedies.statement, remedies.statement),
        "How far to trust it": _trust(outcome, warnings),
    }
    first = []
    if not outcome.check.passed:
        first = ["How far to trust it"]
    elif outcome.source.is_likely and (outcome.source.share_of_cases.estimate or 0) > 1 / 3:
        first = ["How large", "Where it came from", "What would help"]
    elif outcome.over.probability >= _SURE:
        first = ["How large", "What comes next"]
    return {key: said[key] for key in [*first, *said] if said[key].brief}


def _day(outcome: Outcome, day: float, *, year: bool = False) -> str:
    return spoken_day(day, outcome.series.dated, year=year)


def _size(outcome: Outcome) -> str:
    series, people, cases = outcome.series, outcome.setting.population, outcome.so_far
    last, attack = _day(outcome, origin_of(series), year=True), outcome.attack_rate
    if series.kind == "current":
        top = int(np.nanargmax(np.where(series.bounded, series.lowest, series.values)))
        peak = f"At most {rounded(series.lowest[top])} were ill at once, "
        peak += f"on {_day(outcome, series.ends[top])}."
        if not outcome.is_from_the_start:
            return peak
        said = f"{peak} By {last}, {between(cases.lower, cases.upper)} had been ill"
        return said + (f": {percent_between(attack)} of {rounded(people)}." if people else ".")
    counted_cases = float(series.totals[-1])
    said = f"{rounded(counted_cases)} cases by {last}"
    if series.bounded.any():
        ends = f"{rounded(cases.lower)} to {rounded(cases.upper)}"
        said = f"About {rounded(cases.estimate)} cases ({ends}) by {last}"
    elif cases.lower != cases.upper or abs((cases.estimate or 0) - counted_cases) > 0.5:
        unseen = "not counted" if outcome.curve.unreported is None else "not yet reported"
        ends = f"{rounded(cases.lower)} to {rounded(cases.upper)}"
        said += f"; about {rounded(cases.estimate)} ({ends}) with those {unseen}"
    if people is None:
        return f"{said}."
    return f"{said}: {counted_share(attack.estimate)} of {rounded(people)} people."


def _source(outcome: Outcome) -> Paragraph:
    source = outcome.source
    if not source.is_possible:
        return Paragraph.of("")
    assert source.earliest is not None
    assert source.latest is not None
    when = ""
    if outcome.setting.timing.incubation_known:
        when = " " + spoken_days(source.earliest, source.latest, outcome.series.dated)
    chance = percent(source.probability)
    kinds = "a common source, a superspreader or a round of testing"
    if not source.is_likely:
        return Paragraph.of(f"One event may be behind many cases ({chance} likely): {kinds}.")
    sureness = "Very probably" if source.probability >= 0.95 else "Probably"
    share = percent(source.share_of_cases.estimate)
    return Paragraph.of(
        f"{sureness} ({chance}) one event{when}: {kinds}.",
        f"Counts cannot tell these apart. It explains {'about ' * share[0].isdigit()}{share} of "
        "the cases.",
    )


def _trend(outcome: Outcome) -> str:
    """Empty once it is over."""
    if outcome.over.probability >= _SURE:
        return ""
    growing = outcome.chance_of_growth
    way, sureness = "growing" if growing > 0.5 else "shrinking", max(growing, 1 - growing)
    if sureness >= 0.975:  # so that the interval beside it leaves out 1
        return way
    return f"probably {way}" if sureness > 0.7 else "it could go either way"


def _pace(outcome: Outcome) -> Paragraph:
    timing, trend = outcome.setting.timing, _trend(outcome)
    if not timing.spreads:
        assert timing.disease is not None
        label = timing.disease.label
        return Paragraph.of(f"{label[0].upper()}{label[1:]} seldom passes between people.")
    if not timing.generation_known:
        said = f"{trend.capitalize()}. " if trend else ""
        return Paragraph.of(
            f"{said}R, the number each case infects, needs the disease (--disease)."
        )
    if not outcome.is_from_the_start:
        said = f"Each case now infects about {_others(outcome.r_now)}"
        return Paragraph.of(
            f"{said}: {trend}." if trend else f"{said}.",
            "The counts do not show an outbreak's start, so they give no R0.",
        )
    start = "At the start"
    if outcome.scope.observed.under_way:
        start = f"Around {_day(outcome, outcome.scope.observed.first_day, year=True)},"
    if outcome.source.is_likely:
        start = f"That event aside, {start[0].lower()}{start[1:]}"
    said = f"{start} each case infected about {_others(outcome.r_start)}"
    if outcome.setting.susceptible is None:
        said += "; R0 is at least that."
    else:
        said += f", so R0 is {with_range(outcome.r0)}."
    if not trend:
        return Paragraph.of(said, f"By the end it was {with_range(outcome.r_now)}.")
    return Paragraph.of(f"{said} Now it is {with_range(outcome.r_now)}: {trend}.")


def _others(r: Estimate) -> str:
    return with_range(r).replace(" (", " others (")


def _measures(outcome: Outcome) -> Paragraph:
    taken, day = outcome.measures, outcome.setting.measures_day
    if taken is None or day is None:
        return Paragraph.of("")
    since = _day(outcome, day)
    # Most of those infected since then have yet to fall ill.
    if origin_of(outcome.series) - day < outcome.setting.timing.incubation:
        return Paragraph.of(f"It is too soon to judge those of {since}.")
    low, high = taken.factor.lower or 0, taken.factor.upper or 0
    if low < 1 < high:
        return Paragraph.of(
            f"The counts do not show whether those of {since} worked.",
            f"Spread went to {with_range(taken.factor)} times what it was.",
        )
    if low >= 1:
        return Paragraph.of(f"Spread rose after {since}, {with_range(taken.factor)} times.")
    cut, more = percent_between(Estimate(None, 1 - high, 1 - low)), []
    if outcome.setting.timing.generation_known:
        before, after = (two_figures(r.estimate) for r in (taken.r_before, taken.r_after))
        more.append(f"R went from {before} to {after}.")
    if outcome.check.passed:
        averted = between(max(taken.averted.lower or 0, 0), taken.averted.upper)
        more.append(f"If they were the cause, they averted {averted} cases.")
    return Paragraph.of(f"After {since}, spread fell by {cut}.", *more)


def _soon(outcome: Outcome) -> str:
    outlook = outcome.forecast.outlooks[0]
    median, low, high = outcome.at_horizon
    day, spread = _day(outcome, outlook.ends[-1]), f"{about(low)} to {about(high)}"
    if outlook.target == "current":
        return f"Expect about {about(median)} to be ill on {day} (90% range {spread})."
    cases = {"0": "no new case", "1": "about 1 new case"}.get(about(median))
    return f"Expect {cases or f'about {about(median)} new cases'} by {day} (90% range {spread})."


def _all_clear(outcome: Outcome) -> Paragraph:
    over = outcome.over
    if not outcome.setting.timing.generation_known:
        return Paragraph.of(f"It looks over ({percent(over.probability)} likely). {_NO_ALL_CLEAR}")
    said, rule = f"It is over ({percent(over.probability)} sure).", ""
    if over.rule_day is not None:
        tense = "ended" if over.rule_day <= outcome.as_of else "end"
        rule = f"Two incubation periods without a case {tense} on {_day(outcome, over.rule_day)}."
    return Paragraph.of(said, rule)


def _wait_for_all_clear(outcome: Outcome) -> str:
    over = outcome.over
    if over.probability < 0.2 or over.day_95 is None:
        return ""
    if not outcome.setting.timing.generation_known:
        return _NO_ALL_CLEAR
    return f"With no new case by {_day(outcome, over.day_95)}, it is 95% sure to be over."


def _next(outcome: Outcome) -> Paragraph:
    over, more = outcome.over, outcome.more_cases
    if more.median is None:
        return Paragraph.of(_soon(outcome))
    if over.probability >= 0.95:
        return _all_clear(outcome)
    sure = _wait_for_all_clear(outcome)
    if more.median == 0:
        could = f"; up to {counted(more.upper, 'more case')} could come" if more.upper else ""
        return Paragraph.of(f"It may be over ({percent(over.probability)} likely){could}.", sure)
    if not outcome.is_end_in_sight:
        return Paragraph.of(_soon(outcome), "It is too early to tell how large it will get.")
    to_end = "in this wave" if outcome.scope.is_open else "before it ends"
    if np.median(outcome.futures.unreported) >= 1:
        to_end += ", counting late reports"
    spread = f"{about(more.lower)} to {about(more.upper)}"
    outlook = outcome.forecast.outlooks[0]
    are_all_soon = outlook.target != "current" and outcome.at_horizon[0] >= more.median
    if more.median <= 3 or are_all_soon:
        cases = f"{about(more.median)} more case{'s' * (more.median > 1)}"
        return Paragraph.of(f"Expect about {cases} {to_end} (90% range {spread}).", sure)
    in_all = f"About {about(more.median)} more cases ({spread}) are expected {to_end}."
    return Paragraph.of(_soon(outcome), in_all, sure)


def _trust(outcome: Outcome, warnings: tuple[Notice, ...]) -> Paragraph:
    check, scope, timing = outcome.check, outcome.scope, outcome.setting.timing
    if not check.passed:
        return Paragraph.of(f"Only as a rough guide. The counts defy the model: {check.misfit}.")
    codes = {warning.code for warning in outcome.series.warnings}
    doubts = [doubt for code, doubt in _DATA_FAULTS.items() if code in codes]
    if any(warning.code == "incomplete" for warning in warnings):
        doubts.append("the latest days may be incomplete")
    if outcome.is_from_the_start and scope.observed.opens_at_its_height:
        doubts.append("the start may have been missed")
    if scope.observed.cases < FEW_CASES:
        doubts.append("there are few cases")
    needed = []
    if check.prior_decides and timing.generation_known and timing.spreads:
        needed.append("R's range reflects what is usual more than these counts")
    if scope.is_open:
        by = "the latest spread" if outcome.forecast.method == "posterior" else "recent trends"
        why = "there are several waves" if scope.waves > 1 else "this is no small, closed outbreak"
        needed.append(f"{why}, and the forecast follows {by}")
    if not (doubts := [*needed, *doubts]):
        return Paragraph.of("The counts stay within the model's predictions.")
    brief, full = ("; ".join(doubts[:most]) for most in (max(len(needed), 1), 3))
    return Paragraph(f"With care: {brief}.", f"With care: {full}.")
