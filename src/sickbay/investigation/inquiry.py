"""From a line list to its findings."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sickbay.core.distributions import Distribution
from sickbay.core.errors import SickbayError
from sickbay.core.wording import Account, counted, listed, quoted
from sickbay.data.parsing.column import Column
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import Categories, amounts
from sickbay.data.people.infectors import infector_rows, whole_file
from sickbay.data.people.line_list import LineList
from sickbay.data.people.moments import holds_clock_times
from sickbay.data.people.roster import Roster
from sickbay.data.totals import Days
from sickbay.investigation import exposures, groups, households, illness, one_and_two, timing
from sickbay.investigation.columns import Columns, Named, choose
from sickbay.investigation.exposure_columns import answers_in
from sickbay.investigation.findings import Findings
from sickbay.investigation.grouped_study import MOST_PEOPLE, GroupedStudy
from sickbay.investigation.groups import Grouping
from sickbay.investigation.offspring import Offspring, fit_offspring
from sickbay.investigation.spread import Interval, Spread, spread_from_onsets
from sickbay.investigation.vaccine import vaccine
from sickbay.model.diseases import Durations

_FEWEST_CASES = 10
_FEWEST_HOUSEHOLDS = 10
_MOST_GROUPINGS = 6
_MOST_VALUES = 30


@dataclass(frozen=True)
class Given:
    """What the user said besides the file."""

    named: Named = field(default_factory=Named)
    population: float | None = None
    interval: Interval | None = None
    contagious: bool = True
    exposure_time: object = None
    to_death: Distribution | None = None
    to_admission: Distribution | None = None
    incubation: Distribution | None = None
    durations: Durations | None = None


def inquire(people: LineList, roster: Roster | None, given: Given, account: Account) -> Findings:
    people = one_and_two.in_words(people, given.named.exposures, account)
    columns = choose(people, given.named)
    places, traits = (
        _groupings(people, kind, roster, bool(given.named.groups), account)
        for kind in (columns.places, columns.traits)
    )
    if roster and not any(each.people is not None for each in (*places, *traits)):
        account.warn(
            "skipped",
            "The roster gives the size of no group in the file. Give it the file's headers.",
        )
    shown = [
        each
        for each in (*places, *traits)
        if (not each.tells_people_apart if given.named.groups else each.can_be_listed)
    ]
    strata = groups.members_of(people, columns.strata[0]) if columns.strata else None
    answers = answers_in(people, columns.exposures, bool(given.named.exposures), account)
    compared = [each for each in answers if not np.isnan(each.exposed[~people.ill]).all()]
    shared = [
        exposures.Share.of(each.name, each.exposed[people.ill])
        for each in answers
        if each not in compared
    ]
    incubation = timing.incubation(people, columns.exposure_times, given.exposure_time, account)
    if incubation and given.incubation:
        incubation = timing.compared(incubation, given.incubation, account)
    confounders = [each.members for each in shown]
    stacked = [each for each in shown if each in places or given.named.groups]
    found = Findings(
        cases=people.cases,
        people=_at_risk(people, roster, given.population),
        controls=len(people) - people.cases if people.design == "case-control" else None,
        design=people.design,
        attack_rates=tuple(groups.attack_rates(each, people, each in places) for each in shown),
        exposures=tuple(exposures.rank(compared, people, strata, account)),
        strata=strata.column if strata else None,
        shared=tuple(sorted(shared, key=lambda each: -(each.share.estimate or 0))),
        vaccine=vaccine(people, columns.vaccinated, roster, strata, confounders, account),
        curve=timing.curve(people, _fewest(stacked), incubation),
        incubation=incubation,
        symptoms=tuple(illness.symptoms(people, columns)),
        offspring=_offspring(people, columns, given.interval, account),
        severity=illness.severity(people, columns, given.to_death, given.to_admission),
    )
    if given.named.vaccinated and found.vaccine is None:
        raise people.table.error(
            f"{quoted(columns.vaccinated[0].name)} does not say who is vaccinated.",
            "Give --vaccinated a column of yes and no, of doses, or of dates.",
            code="option",
        )
    # Those who shared a meal fall ill together without infecting one another.
    if given.contagious and (given.named.groups or not (found.source or found.is_brief)):
        found = _with_spread(found, people, places, given, account)
        found = replace(found, study=_study(found, people, places, given))
    _say_what_was_taken(people, found, columns, [*places, *traits], shown, account)
    return found


def _groupings(
    people: LineList, columns: list[Column], roster: Roster | None, named: bool, account: Account
) -> list[Grouping]:
    found = []
    for column in columns:
        each = groups.grouping(people, column, roster, account)
        if named:
            groups.check_it_groups(each, people)
        if named or len(each.cases) > 1:
            found.append(each)
    return found if named else found[:_MOST_GROUPINGS]


def _fewest(groupings: list[Grouping]) -> Categories | None:
    """The first whose groups can each have a colour, or else that with the fewest."""
    best = min(groupings, key=lambda each: max(np.count_nonzero(each.cases), 7), default=None)
    return best.named if best and not best.is_small else None


def _at_risk(people: LineList, roster: Roster | None, population: float | None) -> int | None:
    size = roster.people if roster else people.people or population
    if size is not None and size < people.cases:
        raise people.table.error(
            f"There are {counted(people.cases, 'case')}, but only {size:,.0f} people at risk.",
            f"Check {'the roster' if roster else '--population'}.",
            code="option",
        )
    return None if size is None else round(size)


def _with_spread(
    found: Findings,
    people: LineList,
    places: list[Grouping],
    given: Given,
    account: Account,
) -> Findings:
    spreads, homes = [], []
    for place in places if people.design != "case-control" else []:
        spread = _from_onsets(people, place, given, account)
        sizes = place.people
        if sizes is not None and place.is_small and place.cases.any():
            kept = (sizes > 0) & (sizes <= households.LARGEST)
            if (sizes[kept] > 1).sum() >= _FEWEST_HOUSEHOLDS and place.cases[kept].any():
                table = sizes[kept].astype(int), place.cases[kept].astype(int), np.ones(kept.sum())
                home, by_size = households.from_final_sizes(place.column, *table)
                homes.append(home)
                spread = spread or by_size
        if spread:
            spreads.append(spread)
    if given.interval is None and any(each.method == "onsets" for each in spreads):
        account.warn(
            "assumed",
            "No time between cases was given, so the spread within groups allows for any mean from "
            "1 to 20 days. --disease or --serial-interval would narrow it.",
        )
    return replace(found, spread=tuple(spreads), households=tuple(homes))


def _from_onsets(
    people: LineList, place: Grouping, given: Given, account: Account
) -> Spread | None:
    if people.onsets is None:
        return None
    codes, days = place.members.codes, np.floor(people.onsets.days)
    usable = (codes >= 0) & ~np.isnan(days)
    codes, days = codes[usable], days[usable].astype(np.int64)
    dated = np.bincount(codes, minlength=len(place.cases)).astype(float)
    if place.people is not None:
        sizes = place.people - (place.cases - dated)
    elif vocabulary.AREA.within(place.column):
        return None
    else:
        usual = (given.population or 0) / len(dated)
        least = dated.max(initial=0) * (1 if place.is_small else 1.5)
        sizes = np.full(
            len(dated), float(math.ceil(least if place.is_small else max(usual, least)))
        )
    interval = given.interval
    too_soon = len(days) < _FEWEST_CASES or np.ptp(days) < max(interval.mean if interval else 0, 4)
    if too_soon or np.count_nonzero(sizes) < 2 or (sizes > 1).sum() < min(3, len(sizes) / 2):
        return None
    spread = spread_from_onsets(place.column, days, codes, sizes, interval)
    if place.people is not None:
        return spread
    # Large groups have many cases even where all mix evenly, which equal sizes take for spread.
    by_cases = np.ceil(dated * (1.5 if place.is_small else sizes.sum() / dated.sum()))
    otherwise = spread_from_onsets(place.column, days, codes, by_cases, interval)
    in_doubt = spread.matters and not otherwise.matters
    account.warn(
        "assumed",
        f"The sizes of the groups under {quoted(place.column)} are not known, so each is taken to "
        f"hold {sizes[0]:,.0f} people. If they differ much, the spread within them is overstated. "
        "--roster gives their sizes.",
    )
    return replace(spread, sizes_assumed=True, rests_on_sizes=in_doubt)


def _study(
    found: Findings, people: LineList, places: list[Grouping], given: Given
) -> GroupedStudy | None:
    """For the grouping that keeps most spread inside it; wards before rooms, which cannot part."""
    pairs = [
        (spread, place, place.people)
        for spread in found.spread
        for place in places
        if place.column == spread.column and spread.matters and spread.r_between is not None
        if place.people is not None and place.people.sum() <= MOST_PEOPLE
    ]
    if not pairs:
        return None
    spread, _, sizes = max(pairs, key=lambda p: (not p[1].is_small, p[0].share_within.lower or 0))
    mean = given.interval.mean if given.interval else spread.serial_interval
    if times := given.durations:
        latent, infectious = max(times.latent or 0, 0.01), times.infectious
    elif mean:
        latent, infectious = mean / 2, mean / 1.5  # with two stages, the cases are `mean` apart
    else:
        return None
    days = np.floor(people.onsets.days) if people.onsets else np.zeros(1)
    first_cases = int((days == np.nanmin(days)).sum())
    return GroupedStudy(spread, tuple(map(int, sizes[sizes > 0])), first_cases, latent, infectious)


def _offspring(
    people: LineList, columns: Columns, interval: Interval | None, account: Account
) -> Offspring | None:
    table, counted_in = people.table, people.ill
    if columns.offspring:
        infected = amounts(table, columns.offspring[0], coded=False)[0]
        counted_in = counted_in & (infected % 1 == 0)
    elif (
        columns.infectors
        and (rows := _infectors(people, columns.infectors[0], account)) is not None
    ):
        traced = rows[(rows >= 0) & people.ill]
        infected = np.bincount(traced, minlength=len(table.layout.lines))[table.rows].astype(float)
        if len(traced):
            account.note(
                f"{len(traced):,} of {counted(people.cases, 'case')} have a known infector. "
                "Counted over all of them, R cannot pass that share, however fast the outbreak "
                "grew; k is the figure to read."
            )
    else:
        return None
    if people.as_of is not None and people.onsets and interval:
        recent = people.onsets.days > people.as_of - interval.mean - 2 * interval.sd
        counted_in = counted_in & ~recent
        account.note(f"R and k leave out {counted(int(recent.sum()), 'case')} too recent to judge.")
    if counted_in.sum() < 5 or not infected[counted_in].any():
        return None
    found = fit_offspring(infected[counted_in].astype(np.int64), np.ones(counted_in.sum()))
    return replace(found, from_infectors=not columns.offspring)


def _infectors(people: LineList, column: Column, account: Account) -> Days | None:
    days = None
    if people.onsets:
        days = np.full(len(whole_file(people.table)), np.nan)
        days[people.table.rows] = people.onsets.days
    try:
        return infector_rows(people.table, column, account, days=days)
    except SickbayError as error:
        account.warn("skipped", f"R and k are left out. {error.cause} {error.remedy}".strip())
        return None


def _say_what_was_taken(
    people: LineList,
    found: Findings,
    columns: Columns,
    groupings: list[Grouping],
    shown: list[Grouping],
    account: Account,
) -> None:
    severity = found.severity
    taken = {
        "Groups (--groups)": [each.column for each in groupings],
        "Exposures (--exposure)": [each.column for each in found.exposures]
        + [each.column for each in found.shared],
        "Vaccination (--vaccinated)": [found.vaccine.column] if found.vaccine else [],
        "Time of exposure (--exposure-time)": [c.name for c in columns.exposure_times[:1]],
        "Symptoms": [c.name for c in columns.symptoms or columns.symptom_lists[:1]],
        "Outcomes": [
            c.name for c in (*columns.outcomes, *columns.deaths, *columns.admissions) if severity
        ],
    }
    used = {name for names in taken.values() for name in names} | {found.strata}
    taken["Not used"] = [
        column.name
        for column in people.table.columns
        if column.name not in used and column is not people.ill_column
        if column.content in ("text", "number") and 1 < len(column.sample) <= _MOST_VALUES
        if column is not people.onset_column and not holds_clock_times(column)
        if len(column.sample) < len(column.codes) / 2
    ]
    for use, names in taken.items():
        if names:
            account.note(f"{use}: {listed(map(quoted, dict.fromkeys(names)), most=20)}.")
    for each in groupings:
        if each not in shown:
            why = (
                "too small to list without pointing at people"
                if each.is_small
                else "too many to list"
            )
            account.note(f"The groups under {quoted(each.column)} are {why}.")
