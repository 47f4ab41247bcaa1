"""An investigation in plain sentences, under the questions that they answer."""

from __future__ import annotations

import math

from sickbay.core.phrases import counted_share
from sickbay.core.results import Estimate
from sickbay.core.wording import counted, listed
from sickbay.investigation.exposures import Exposure
from sickbay.investigation.findings import Findings
from sickbay.investigation.groups import ALONE, NOT_GIVEN, AttackRates, Group
from sickbay.investigation.severity import Risk
from sickbay.investigation.spread import Spread
from sickbay.investigation.timing import Incubation, as_datetime
from sickbay.investigation.wording import duration, figure, percents, ratio, spoken

CAUSE, WHO, WHEN = "What caused it", "Who is ill", "When they fell ill"
WHERE, VACCINE, SEVERITY = "Where it spreads", "Whether the vaccine works", "How severe it is"
_TOO_WIDE = 0.6  # an interval of risks whose middle would mislead


def answer(found: Findings) -> dict[str, str]:
    return {question: " ".join(said) for question, said in by_question(found).items()}


def by_question(found: Findings) -> dict[str, list[str]]:
    """The cause leads where a source is found; a question that the file cannot answer is absent."""
    said = {
        CAUSE: _cause(found),
        WHO: _who(found),
        WHEN: _when(found),
        WHERE: _where(found),
        VACCINE: _vaccine(found),
        SEVERITY: _severity(found),
    }
    order = said if found.source else {key: said[key] for key in (WHO, WHEN)} | said
    return {question: parts for question, parts in order.items() if parts}


def _cause(found: Findings) -> list[str]:
    if not found.exposures:
        common = [each for each in found.shared if (each.share.estimate or 0) >= 0.5][:3]
        names = (f"{spoken(each.column)} ({each.cases:,} of {each.answered:,})" for each in common)
        lack = "Without the answers of people who stayed well, that points to no source."
        return [f"Most cases said yes to {listed(names)}. {lack}"] if common else []
    first = found.exposures[0]
    if not first.stands_out:
        said = ["No exposure stands out from chance."]
        if first.is_harmful:
            said.append(f"The nearest is {first.name}: {_against(first)}.")
        if common_to_all := [each.name for each in found.exposures if each.cannot_be_judged]:
            usual = listed(common_to_all, most=4, joiner="or")
            said.append(f"Too few went without {usual} to rule it out.")
        return said
    lead = "The likeliest source is" if found.source else "The strongest link to illness is"
    cases = first.exposed_cases + first.unexposed_cases
    said = [f"{lead} {first.name}: {_against(first)}."]
    if first.risk_ratio:
        said.append(f"It could account for {first.exposed_cases:,} of {counted(cases, 'case')}.")
    steps = first.trend.steps if first.trend else ()
    if first.trend and len(steps) > 2 and (first.trend.p_among_exposed or 1) < 0.05:
        rises = (steps[-1].ratio.estimate or 0) > (steps[1].ratio.estimate or 0)
        said += ["The risk rises with the amount."] if rises else []
    others = [each for each in found.exposures[1:] if each.stands_out]
    if found.strata and found.strata != first.column:
        return said + _within_strata(first, others, spoken(found.strata))
    return said + _rivals(first, others)


def _against(row: Exposure) -> str:
    if row.risk_ratio is None:
        controls = row.exposed + row.unexposed - row.exposed_cases - row.unexposed_cases
        return (
            f"{row.exposed_cases:,} of {counted(row.exposed_cases + row.unexposed_cases, 'case')} "
            f"had it, against {row.exposed - row.exposed_cases:,} of "
            f"{counted(controls, 'control')}, an odds ratio of {ratio(row.odds_ratio)}"
        )
    return (
        f"{_of(row.exposed_cases, row.exposed)} who had it fell ill, against "
        f"{_of(row.unexposed_cases, row.unexposed)} who did not, a risk ratio of {ratio(row.ratio)}"
    )


def _of(cases: int, people: int) -> str:
    return f"{cases:,} of {people:,} ({counted_share(cases / max(people, 1))})"


def _within_strata(first: Exposure, others: list[Exposure], strata: str) -> list[str]:
    said = []
    if first.adjusted_ratio and first.adjusted_ratio.estimate is not None:
        doubt = "" if first.holds_when_adjusted else ", which leaves no clear link"
        said.append(f"Allowing for {strata}, the ratio is {ratio(first.adjusted_ratio)}{doubt}.")
    if kept := [each.name for each in others if each.holds_when_adjusted]:
        said.append(f"With {strata} allowed for, a link remains to {listed(kept, most=4)}.")
    return said


def _overlap(first: Exposure, second: Exposure) -> bool:
    """Where no ratio can be pooled: whether the second accounts for nearly as much."""
    same_cases = second.exposed_cases >= first.exposed_cases
    return same_cases and second.exposed <= 1.15 * first.exposed


def _rivals(first: Exposure, others: list[Exposure]) -> list[str]:
    """What is left of the others that stand out, once the first is allowed for."""
    others = [each for each in others if each.adjusted_for]
    if first.adjusted_for and others and not first.holds_when_adjusted:
        pooled = first.adjusted_ratio and first.adjusted_ratio.estimate is not None
        if pooled or _overlap(first, others[0]):
            against = spoken(first.adjusted_for)
            return [f"Much the same people had {against}, so the two cannot be told apart."]
    kept = [
        f"{each.name} ({figure(each.adjusted_ratio.estimate)})"
        for each in others
        if each.holds_when_adjusted and each.adjusted_ratio
    ]
    gone = [each.name for each in others if not each.holds_when_adjusted]
    said = (
        [f"Allowing for it leaves no clear link to {listed(gone, most=4, joiner='or')}."]
        if gone
        else []
    )
    return said + (
        [f"With it allowed for, a link remains to {listed(kept, most=4)}."] if kept else []
    )


def _who(found: Findings) -> list[str]:
    if found.people:
        share = counted_share(found.cases / found.people)
        said = [f"{found.cases:,} of {found.people:,} people fell ill ({share})."]
    elif found.controls is not None:
        said = [
            f"The file has {counted(found.cases, 'case')} and {counted(found.controls, 'control')}."
        ]
    else:
        said = [f"The file has {counted(found.cases, 'case')}."]
    tested = [rates for rates in found.attack_rates if rates.p is not None]
    said += (differing := contrasts(found))
    if tested and not differing:
        names = listed((spoken(rates.column) for rates in tested), joiner="or")
        said.append(f"The attack rate does not clearly differ by {names}.")
    for rates in [] if tested else [each for each in found.attack_rates if each.is_place][:1]:
        most = max(_named(rates), key=lambda group: group.cases, default=None)
        if most:
            said.append(
                f"The most ({most.cases:,}) are in {_label(most)}, but attack rates need the size "
                "of each group."
            )
    return said


def contrasts(found: Findings) -> list[str]:
    """The two groupings whose attack rates differ most clearly, if any do."""
    tested = [rates for rates in found.attack_rates if rates.p is not None]
    differing = [rates for rates in tested if (rates.p or 0) * len(tested) < 0.05]
    return [_extremes(rates) for rates in sorted(differing, key=lambda rates: rates.p or 0)[:2]]


def _named(rates: AttackRates) -> list[Group]:
    return [group for group in rates.groups if group.value not in (NOT_GIVEN, ALONE)]


def _label(group: Group) -> str:
    name = spoken(group.column)
    return group.value if name.lower() in group.value.lower() else f"{name} {group.value}"


def _extremes(rates: AttackRates) -> str:
    """By the limits of their intervals, so that no tiny group is singled out by luck."""
    groups = [(g, g.attack_rate) for g in _named(rates) or rates.groups if g.attack_rate]
    high = max(groups, key=lambda pair: pair[1].lower or 0)[0]
    low = min(groups, key=lambda pair: pair[1].upper or 1)[0]
    return (
        f"The attack rate was {_of(high.cases, high.people or 0)} for {_label(high)}, against "
        f"{_of(low.cases, low.people or 0)} for {_label(low)}."
    )


def _when(found: Findings) -> list[str]:
    said, curve, times = [], found.curve, found.incubation
    if curve:
        first, last = curve.starts[0], curve.starts[-1] + curve.width
        peak = curve.starts[curve.counts.sum(axis=1).argmax()]
        if curve.unit == "hour":
            start, peak_day = _clock(first), ""
            if math.floor(first + 1e-6) != math.floor(last + 1e-6):
                start += f" on {curve.day_name(first, year=False)}"
                peak_day = f" on {curve.day_name(peak, year=False)}"
            said.append(
                f"Onsets fell between {start} and {_clock(last)} on {curve.day_name(last)}, most "
                f"often from {_clock(peak)} to {_clock(peak + curve.width)}{peak_day}."
            )
        elif len(curve.starts) == 1:
            said.append(f"All onsets were on {curve.day_name(first)}.")
        else:
            when = "on" if curve.unit == "day" else "in the week from"
            years = curve.dated and as_datetime(first).year != as_datetime(curve.last).year
            span = f"{curve.day_name(curve.first, years)} to {curve.day_name(curve.last)}"
            peaked = f", and peaked {when} {curve.day_name(peak, years)}"
            said.append(f"Onsets ran from {span}{peaked if curve.counts.sum(1).max() > 2 else ''}.")
    if times:
        span = incubation_period(times)
        said.append(f"The median incubation period was {span}, in {counted(times.cases, 'case')}.")
    return said


def incubation_period(times: Incubation) -> str:
    hours = times.timed and times.median < 4
    return duration(times.median, times.shortest, times.longest, in_hours=hours)


def _clock(day: float) -> str:
    return f"{as_datetime(1 + day % 1):%H:%M}"


def _where(found: Findings) -> list[str]:
    said = [_spread(each) for each in found.spread if each.matters or not each.sizes_assumed]
    timed = {each.column for each in found.spread if each.method == "onsets"}
    for home in (each for each in found.households if each.column not in timed):
        said.append(
            f"By final sizes, a case infects each other member of its {spoken(home.column)} with a "
            f"chance of {percents(home.secondary_attack_rate)}, and the risk from outside it is "
            f"{percents(home.community_risk)}."
        )
    if tree := found.offspring:
        if not tree.from_infectors:
            said.append(f"Each case infected {ratio(tree.r)} others on average.")
        if tree.k.upper is not None and tree.k.upper < 1:
            said.append(
                f"A few cases did most of the spreading: {counted_share(tree.share_causing_80)} "
                "of them caused 80% of the known infections, and the dispersion k is "
                f"{ratio(tree.k)}."
            )
        elif tree.k.estimate is None:
            said.append("The numbers that cases infected differ no more than by chance.")
        else:
            said.append(f"The dispersion k is {ratio(tree.k)}; under 1, a few do most spreading.")
    return said


def _spread(each: Spread) -> str:
    name = spoken(each.column)
    name = name.lower() if name.isupper() else name
    lead = f"If every {name} is the same size, about" if each.sizes_assumed else "About"
    share = f"{percents(each.share_within)} of infections were caught in a person's own {name}"
    if each.ratio == Estimate(None):
        return f"{lead} {share}."
    if each.rests_on_sizes:
        return (
            f"{lead} {share}. Even mixing would give the same pattern if those with most cases are "
            "much the largest, so check their sizes."
        )
    if each.matters:
        return (
            f"{lead} {share}, where even mixing would give {counted_share(each.share_by_chance)}. "
            f"The rate between two people there is {ratio(each.ratio)} times that between others."
        )
    return (
        f"It is not clear that sharing a {name} matters: the rate between two people who do "
        f"is {ratio(each.ratio)} times that between others."
    )


def _vaccine(found: Findings) -> list[str]:
    own = found.vaccine
    if own is None:
        return []
    cases = own.vaccinated_cases + own.unvaccinated_cases
    if own.effectiveness is None:
        return [
            f"{own.vaccinated_cases:,} of {counted(cases, 'case')} had been vaccinated. To say how "
            "well it works takes people who stayed well, both vaccinated and not."
        ]
    allowing = f", allowing for {spoken(own.adjusted_for)}" if own.adjusted_for else ""
    said = f"Its effectiveness is {percents(own.effectiveness)}{allowing}"
    if found.controls is None:
        said += (
            f": {_of(own.vaccinated_cases, own.vaccinated or 0)} of the vaccinated fell ill, "
            f"against {_of(own.unvaccinated_cases, own.unvaccinated or 0)} of the others"
        )
    unclear = (own.effectiveness.lower or 0) <= 0
    return [f"{said}."] + (["These numbers do not show that it protects."] if unclear else [])


def _severity(found: Findings) -> list[str]:
    said = []
    if common := [each for each in found.symptoms if each.cases][:3]:
        names = (f"{spoken(each.column)} ({counted_share(each.share.estimate)})" for each in common)
        said.append(
            f"The commonest symptom{' was' if len(common) == 1 else 's were'} {listed(names)}."
        )
    if found.severity:
        for risk, verb in (
            (found.severity.admissions, "been admitted"),
            (found.severity.deaths, "died"),
        ):
            said += [_risk(risk, verb)] if risk else []
    return said


def _risk(risk: Risk, verb: str) -> str:
    if not risk.count:
        return f"No case has {verb}."
    has = "has" if risk.count == 1 else "have"
    said = f"{risk.count:,} of {counted(risk.cases, 'case')} {has} {verb}: {percents(risk.naive)}."
    if risk.adjusted and (risk.adjusted.estimate or 0) > 1.05 * (risk.naive.estimate or 0):
        low, high = risk.adjusted.lower or 0, risk.adjusted.upper or 1
        size = percents(risk.adjusted)
        if high - low > _TOO_WIDE:
            size = f"anything from {counted_share(low)} to {counted_share(high)}"
        said += f" Allowing for outcomes not yet known, the risk is {size}."
    return said
