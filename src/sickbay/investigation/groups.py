"""Cases and attack rates by group, from the line list's own people or a roster's."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from sickbay.core.results import Estimate
from sickbay.core.wording import Account, on_lines, quoted
from sickbay.data import headers
from sickbay.data.parsing.column import Column
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import Categories, age_bands, categories, natural
from sickbay.data.people.line_list import LineList
from sickbay.data.people.roster import Roster
from sickbay.data.totals import Floats
from sickbay.investigation.ratios import risk

NOT_GIVEN, ALONE = "(not given)", "(groups of one)"
_SMALL = 5
_MOST_LISTED = 200
_NAMED_FOR_PEOPLE = headers.Words(r"households? famil\w+ haushalt foyer hogar")


@dataclass(frozen=True)
class Group:
    column: str
    value: str
    cases: int
    people: int | None
    attack_rate: Estimate | None


@dataclass(frozen=True)
class AttackRates:
    """One column's groups. `p` tests for one attack rate in all, as if cases were independent."""

    column: str
    groups: tuple[Group, ...]
    p: float | None
    is_place: bool = True


@dataclass(frozen=True, eq=False)
class Grouping:
    """A column's groups, with the cases of each and, if known, its people."""

    members: Categories
    cases: Floats
    people: Floats | None

    @property
    def column(self) -> str:
        return self.members.column

    @property
    def named(self) -> Categories:
        """The groups under labels that may be shown. A group of one person has none."""
        members = _without_names(self.members)
        if self.people is None:
            return members
        alone = np.append(self.people == 1, False)[members.codes]
        return replace(members, codes=np.where(alone, -1, members.codes))

    @property
    def is_small(self) -> bool:
        """Whether the groups are like rooms: so small that to name one is to name a person."""
        if not len(self.cases):
            return False
        if self.people is not None:
            return bool(np.median(self.people) < _SMALL)
        few = self.cases.mean() < _SMALL and vocabulary.SMALL_PLACE.within(self.column)
        return bool(few or (len(self.cases) > 10 and self.tells_people_apart))

    @property
    def tells_people_apart(self) -> bool:
        """Whether nearly every row has a value of its own. A few cases may each be in a class."""
        codes = self.members.codes
        rows, values = int((codes >= 0).sum()), len(np.unique(codes[codes >= 0]))
        if self.people is not None and (self.people > 1).sum() > len(self.people) / 2:
            return False
        return values > max(0.7 * rows, 3) and not vocabulary.PLACE.within(self.column)

    @property
    def can_be_listed(self) -> bool:
        return not self.is_small and len(self.cases) <= _MOST_LISTED


def members_of(people: LineList, column: Column) -> Categories:
    """Ages are put in bands, and answers are yes or no however they were typed."""
    if vocabulary.AGE.within(column.name) and column.content == "number":
        return age_bands(people.table, column)
    return categories(people.table, column)


def grouping(people: LineList, column: Column, roster: Roster | None, account: Account) -> Grouping:
    members = members_of(people, column)
    sizes = members.count() if people.design == "cohort" else None
    if roster and (listed := roster.sizes_of(members)):
        members, sizes = _with_roster(people, members, listed, account)
    cases = members.count(people.ill.astype(float))
    if sizes is not None and (cases > sizes).any():
        rows = np.append(cases > sizes, False)[members.codes] & people.ill
        raise people.table.error(
            f"This row's group under {quoted(column.name)} has more cases than the roster has "
            "people in it.",
            "Correct the roster, or the group of its cases.",
            row=int(np.argmax(rows)),
        )
    return Grouping(members, cases, sizes)


def _with_roster(
    people: LineList, members: Categories, listed: dict[str, tuple[str, float]], account: Account
) -> tuple[Categories, Floats]:
    keys = sorted(
        (key for key, (_, size) in listed.items() if size or key in members.keys), key=natural
    )
    place = {key: index for index, key in enumerate(keys)}
    codes = np.array([*(place.get(key, -1) for key in members.keys), -1])[members.codes]
    if (strangers := (codes < 0) & (members.codes >= 0)).any():
        account.warn(
            "missing",
            f"The roster lacks the {quoted(members.column)} on "
            f"{on_lines(people.table.lines[strangers])}, so it is read as not given there. "
            "Check its spelling, or add it to the roster.",
        )
    labels, sizes = zip(*(listed[key] for key in keys), strict=True)
    return Categories(members.column, codes, labels, tuple(keys)), np.array(sizes)


def _without_names(members: Categories) -> Categories:
    """A household often goes by its surname or address, and a class by its teacher."""
    personal = vocabulary.PERSONAL.within(members.column)
    personal = personal or _NAMED_FOR_PEOPLE.within(members.column)
    titled = re.compile(r"(mrs?|ms|miss|dr|frau|herr|mme)\b\.? \w", re.IGNORECASE)
    coded = re.compile(r"[^\W\d]{0,2}[-_ ]?\d{0,5}[^\W\d]?")
    if any(map(titled.match, members.labels)) or (
        personal and not all(map(coded.fullmatch, members.labels))
    ):
        return replace(members, labels=tuple(f"no. {n + 1}" for n in range(len(members.labels))))
    return members


def attack_rates(found: Grouping, people: LineList, is_place: bool) -> AttackRates:
    """With a last row for those whose group is not given."""
    rates = replace(rates_of(found, lone_cases_named=is_place), is_place=is_place)
    blank = found.members.codes < 0
    if not ((blank & people.ill).any() or (blank.any() and people.people)):
        return rates
    rest = _group(found.column, NOT_GIVEN, people.ill[blank].sum(), people.people and blank.sum())
    return replace(rates, groups=(*rates.groups, rest))


def rates_of(found: Grouping, lone_cases_named: bool = True) -> AttackRates:
    """A ward's one case may be any of its people, but "head chef" names its own."""
    sizes = found.people
    alone = (found.cases == 1) & (not lone_cases_named) if sizes is None else sizes == 1
    groups = [
        _group(found.column, label, found.cases[n], None if sizes is None else sizes[n])
        for n, label in enumerate(found.named.labels)
        if not alone[n] and (found.cases if sizes is None else sizes)[n]
    ]
    if alone.any():
        size = None if sizes is None else alone.sum()
        groups.append(_group(found.column, ALONE, found.cases[alone].sum(), size))
    return AttackRates(found.column, tuple(groups), _homogeneity(found.cases, sizes))


def _group(column: str, value: str, cases: float, size: float | None) -> Group:
    rate = None if size is None else risk(cases, size)
    return Group(column, value, round(cases), None if size is None else round(size), rate)


def _homogeneity(cases: Floats, people: Floats | None) -> float | None:
    if people is None or len(people) < 2 or not 0 < cases.sum() < people.sum():
        return None
    table = np.column_stack([cases, people - cases])[people > 0]
    if len(table) == 2:
        return float(stats.fisher_exact(table.astype(np.int64)).pvalue)
    return float(stats.chi2_contingency(table).pvalue)


def check_it_groups(found: Grouping, people: LineList) -> None:
    """A column of names or ids is no grouping. Rooms are, however few cases share one."""
    if found.tells_people_apart and not vocabulary.SMALL_PLACE.within(found.column):
        raise people.table.error(
            f"{quoted(found.column)} differs in nearly every row, so it tells people apart rather "
            "than grouping them.",
            "Give --groups a column such as class or ward, or a --roster with the groups' sizes.",
            code="option",
        )
