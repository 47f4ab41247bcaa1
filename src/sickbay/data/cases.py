"""The people of a line list: which of them are cases, and when each fell ill."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sickbay.core.decisions import Alternative, Decision
from sickbay.core.wording import Account, counted, on_lines, quoted
from sickbay.data import case_status, reports, roles, strays, timed_rows
from sickbay.data.count_column import numbers_rows
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.dates import Times
from sickbay.data.table import Table
from sickbay.data.totals import Floats


@dataclass(frozen=True)
class Cases:
    """`ill` is 1, 0 or nan (not known) for each row of `table`. A stray date's day is nan."""

    table: Table
    onset: Column | None
    times: Times | None
    ill: Floats
    ill_column: Column | None
    report: Column | None = None
    """The column that says when each was reported."""
    span: tuple[float, float] = (math.nan, math.nan)
    """The days of the first and the last case in the whole file."""


@dataclass(frozen=True)
class _Judged:
    """What the whole file shows about each of its rows."""

    column: Column | None
    stated: Floats
    no_event: NDArray[np.bool_]
    ill: Floats
    days: Floats
    far: strays.Far
    report: Column | None
    span: tuple[float, float]
    account: Account


def cases_in(table: Table, account: Account, onset: Column | None = None) -> Cases:
    """The rows that are people, as of the as-of day. What a cell means is judged on all rows.

    `onset` is the column of time, if that has been chosen already.
    """
    onset = onset or roles.time_of_cases(table, account)
    table = _without_unused_rows(table, account)
    if onset is None:
        column, stated = case_status.who_is_ill(table.whole, None, account)
        return Cases(table, None, None, stated[table.rows], column)
    table, times, _ = timed_rows.without_totals(table, onset, account, of_people=True)
    judged = table.once(("cases", onset.name), lambda: _judged(table.whole, onset))
    account.include(judged.account)
    table, times = timed_rows.known(table, times, judged.report, account)
    _report_uncounted(table, onset, times, judged, account)
    days = judged.days[table.rows]
    days[strays.among_cases(table, days, judged.far, account)] = np.nan
    ill = judged.ill[table.rows]
    return Cases(
        table, onset, replace(times, days=days), ill, judged.column, judged.report, judged.span
    )


def _judged(whole: Table, onset: Column) -> _Judged:
    account = Account()
    column, stated = case_status.who_is_ill(whole, onset, account)
    times = whole.times(onset, yearless=True)
    zero = _zero_for_no_event(times) & (column is not None or "ill" not in whole.options)
    no_event, dated = zero & (stated != 1), ~np.isnan(times.days) & ~zero
    said_well = case_status.says_well(onset) if times.unread.any() else False
    ill = np.where(dated, 1, np.where(no_event | said_well, 0, np.nan))
    ill = np.where(np.isnan(stated), ill, stated)
    days = np.where(dated & (ill == 1), times.days, np.nan)
    checked = times.unit != "year" and whole.options.get("strays") != "keep"
    far = strays.far_from_the_rest(days if checked else days[:0])
    kept = np.where(np.isin(days, far.stray), np.nan, days)
    span = (float(np.fmin.reduce(kept)), float(np.fmax.reduce(kept)))
    report = reports.report_column(whole.take(ill == 1), onset)
    return _Judged(column, stated, no_event, ill, days, far, report, span, account)


def _without_unused_rows(table: Table, account: Account) -> Table:
    """A template's rows are often numbered in advance."""

    def unused() -> NDArray[np.bool_]:
        first, *rest = table.columns
        empty = np.full(len(first.codes), bool(rest) and numbers_rows(first))
        for column in rest if empty.any() else ():
            empty &= (column.words == "")[column.codes]
        last_used = np.flatnonzero(~empty).max(initial=-1)
        return np.asarray(np.arange(len(empty)) > last_used)

    rows = table.once("unused rows", unused)[table.rows]
    if not rows.any() or rows.all():
        return table
    account.note(
        f"Rows with nothing but their number are left out: {on_lines(table.lines[rows], 3)}."
    )
    return table.take(~rows)


def _zero_for_no_event(times: Times) -> NDArray[np.bool_]:
    """Registers of a whole school often put 0 for those who never fell ill."""
    zero: NDArray[np.bool_] = times.days == 0
    if times.dated or zero.sum() < 10:
        return np.zeros_like(zero)
    others = times.days[~zero & ~np.isnan(times.days)]
    busiest = np.unique(others, return_counts=True)[1].max(initial=0)
    return zero & bool(len(others) and others.min() > 0 and zero.sum() >= 3 * busiest)


def _report_uncounted(
    table: Table, onset: Column, times: Times, judged: _Judged, account: Account
) -> None:
    name, well = quoted(onset.name), judged.stated[table.rows] == 0
    if judged.column and well.any():
        dated = int((well & ~np.isnan(times.days)).sum())
        account.note(
            f"By {quoted(judged.column.name)}, {int(well.sum()):,} of {counted(len(table), 'row')} "
            f"are not cases{f', though {dated:,} of those have a date' if dated else ''}."
        )
    no_event = judged.no_event[table.rows] & ~well
    if no_event.any():
        account.decide(
            Decision(
                f"{name} is 0 in {counted(int(no_event.sum()), 'row')}, taken to mean no event",
                "the file has far more of those than of any other day",
                "--missing 0 says so; if those are cases, add --ill all.",
                (Alternative("Day 0 is a day like the others", {"ill": "all"}),),
                close=True,
                keep={"missing": [*(table.options.get("missing") or ()), "0"]},
            )
        )
    undated = np.isnan(judged.days[table.rows]) & ~well & ~no_event
    for rows, state in ((~times.unread, "missing"), (times.unread, "not a date")):
        if (rows := rows & undated).any():
            account.warn(
                "missing",
                f"{name} is {state} in {counted(int(rows.sum()), 'row')}, not counted: "
                f"{on_lines(table.lines[rows], most=20)}. Fill in the date of any that is a case.",
            )
