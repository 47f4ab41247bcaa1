"""Tables of counts that an investigation can use: final sizes, offspring, and daily deaths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sickbay.core.distributions import Distribution
from sickbay.core.errors import SickbayError
from sickbay.core.wording import Account, counted, listed, quoted
from sickbay.data import headers
from sickbay.data.answers import yes_no
from sickbay.data.count_column import is_flag
from sickbay.data.parsing.column import Column
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import categories
from sickbay.data.reader import read
from sickbay.data.roles import assign
from sickbay.data.table import Table
from sickbay.data.totals import Days, Floats
from sickbay.investigation import households
from sickbay.investigation.findings import Findings
from sickbay.investigation.groups import Grouping, rates_of
from sickbay.investigation.illness import Severity
from sickbay.investigation.inquiry import Given
from sickbay.investigation.offspring import fit_offspring
from sickbay.investigation.ratios import UNKNOWN
from sickbay.investigation.severity import Risk, risk_from_counts

_INFECTED = headers.Words(r"infected infections cases ill sick positives?")
_HOW_MANY = headers.Words(r"households families rooms freq\w* ^(n|count|number|cases)$")
_FEWEST_HOUSEHOLDS = 5


def holds_counts(table: Table) -> bool:
    """Whether the rows are days or groups, and not people."""
    if table.options.get("line_list") or table.options.get("ill"):
        return False
    if _final_size_columns(table) or (_offspring_column(table) and len(table.columns) <= 2):
        return True
    if _offspring_column(table) or len(_questions(table)) >= 3:
        return False
    of_the_ill = [c for c in table.columns if c.content == "number" and _INFECTED.within(c.name)]
    if len(of_the_ill) > 1 and not any(map(is_flag, of_the_ill)) and not table.names_people:
        return True
    try:
        return assign(table, Account()).counts is not None
    except SickbayError:  # it has no dates, or several columns that could be counts
        numbers = [c for c in table.columns if c.content == "number" and not is_flag(c)]
        return any(headers.is_plainly_a_count(column.name) for column in numbers)


def _questions(table: Table) -> list[Column]:
    return [c for c in table.columns if c.content == "text" and yes_no(table, c) is not None]


def from_counts(table: Table, given: Given, account: Account) -> Findings | None:
    if found := _final_size_columns(table):
        return _final_sizes(table, *found, account)
    if column := _offspring_column(table):
        infected = _whole_numbers(table, column)
        others = [c for c in table.columns if c is not column and _HOW_MANY.within(c.name)]
        cases = _whole_numbers(table, others[0]) if others else np.ones(len(table))
        if not infected @ cases:
            raise table.error("No case infected anyone, so R is 0 and k has no value.", "")
        return Findings(
            cases=round(cases.sum()), offspring=fit_offspring(infected, cases.astype(float))
        )
    return _daily_outcomes(table, given, account)


def _offspring_column(table: Table) -> Column | None:
    numbers = (column for column in table.columns if column.content == "number")
    return next((c for c in numbers if vocabulary.OFFSPRING.within(c.name)), None)


def _final_size_columns(table: Table) -> tuple[Column, Column, Column | None] | None:
    """Those of the size of a group, the number infected in it, and the number of such groups."""
    numbers = [column for column in table.columns if column.content == "number"]
    timed = any(c.content == "date" or c.role == "time" for c in table.columns)
    infected = next((c for c in numbers if _INFECTED.within(c.name)), None)
    sizes = [c for c in numbers if c is not infected and vocabulary.SIZE.within(c.name)]
    size = min(sizes, key=lambda column: _HOW_MANY.within(column.name), default=None)
    if timed or infected is None or size is None or (is_flag(infected) and len(table.columns) > 3):
        return None
    rest = (column for column in numbers if column not in (infected, size))
    return size, infected, next((c for c in rest if _HOW_MANY.within(c.name)), None)


def _final_sizes(
    table: Table, size: Column, infected: Column, how_many: Column | None, account: Account
) -> Findings:
    sizes, cases = _whole_numbers(table, size), _whole_numbers(table, infected)
    counts = _whole_numbers(table, how_many).astype(float) if how_many else np.ones(len(table))
    if (cases > sizes).any():
        raise table.error(
            f"{quoted(infected.name)} is more than {quoted(size.name)} here.",
            "Give each group's size, and the number of its people who were infected.",
            row=int(np.argmax(cases > sizes)),
        )
    if not cases @ counts:
        raise table.error("No group has a case.", f"Check {quoted(infected.name)}.")
    found = Findings(cases=int(cases @ counts), people=int(sizes @ counts))
    labels = [c for c in table.columns if c not in (size, infected, how_many)]
    account.note(
        f"The rows are groups, of {quoted(size.name)} people with {quoted(infected.name)} ill."
    )
    if how_many and labels and len({*zip(sizes, cases, strict=True)}) < len(table):
        account.warn(
            "assumed",
            f"Rows that differ only in {listed(quoted(c.name) for c in labels)} are pooled. To "
            f"keep them apart, add --by {quoted(labels[0].name)}.",
        )
    if labels and not how_many and np.median(sizes) >= 5:
        members = categories(table, labels[0])
        each = Grouping(
            members, members.count(cases.astype(float)), members.count(sizes.astype(float))
        )
        found = replace(found, attack_rates=(rates_of(each),))
    kept = (sizes > 0) & (sizes <= households.LARGEST)
    if counts[kept & (sizes > 1)].sum() < _FEWEST_HOUSEHOLDS or not cases[kept] @ counts[kept]:
        return found
    if large := round(counts[sizes > households.LARGEST].sum()):
        account.note(f"Spread leaves out {counted(large, 'group')} of over {households.LARGEST}.")
    name = labels[0].name if labels and not how_many else "household"
    home, spread = households.from_final_sizes(name, sizes[kept], cases[kept], counts[kept])
    if how_many:  # a survey's households do not catch it from one another
        spread = replace(spread, ratio=UNKNOWN, r_between=None)
    return replace(found, households=(home,), spread=(spread,))


def _whole_numbers(table: Table, column: Column) -> Days:
    values = table.numbers(column)
    if (wrong := ~((values >= 0) & (values % 1 == 0) & (values < 1e9))).any():
        raise table.error(
            f"{quoted(column.name)} is not a whole number of 0 or more here.",
            "Correct it, or remove the row.",
            row=int(np.argmax(wrong)),
        )
    return values.astype(np.int64)


def _daily_outcomes(table: Table, given: Given, account: Account) -> Findings | None:
    numbers = [c for c in table.columns if c.content == "number" and c.role != "rate"]
    deaths = [c.name for c in numbers if vocabulary.DEATH.within(c.name)]
    admitted = [c.name for c in numbers if headers.Words(r"admi\w+").within(c.name)]
    if not (deaths or admitted):
        return None
    until = table.options.get("until")
    series = read(table, until=until, as_of=table.options.get("as_of"))
    if series.kind == "current" or series.name in (*deaths, *admitted):
        return None

    def by_day(name: str) -> Floats:
        """Each row's count, spread evenly over its days."""
        own = read(table, column=name, until=until, as_of=series.as_of).merged()
        days = np.arange(series.ends[0] - 7, series.ends[-1] + 1)
        totals = np.cumsum(np.nan_to_num(own.values))
        start = own.ends[0] - 1 if np.isnan(own.starts[0]) else own.starts[0] - 1
        return np.asarray(np.diff(np.interp(days, [start, *own.ends], [0, *totals]), prepend=0))

    cases = by_day(series.name)

    def risk(names: list[str], delay: Distribution | None) -> Risk | None:
        try:
            return risk_from_counts(cases, by_day(names[0]), delay) if names else None
        except SickbayError as error:
            account.warn(
                "skipped", f"{quoted(names[0])} is left out. {error.cause} {error.remedy}".strip()
            )
            return None

    found = Severity(risk(deaths, given.to_death), risk(admitted, given.to_admission))
    if not (cases.any() and (found.deaths or found.admissions)):
        return None
    names = listed(map(quoted, deaths[:1] + admitted[:1]))
    account.note(f"The rows are counts: {quoted(series.name)} of cases, against {names}.")
    return Findings(cases=round(cases.sum()), severity=found)
