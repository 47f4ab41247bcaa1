"""A table of counts, from its rows to a count for each period."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from sickbay.core.wording import Account, counted, on_lines, quoted
from sickbay.data import (
    answers,
    as_of,
    calendar_columns,
    count_checks,
    headers,
    kinds,
    repeats,
    reports,
    row_spans,
    strays,
    timed_rows,
    total_slips,
    triangles,
)
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.dates import Times
from sickbay.data.parsing.numerals import is_number, number
from sickbay.data.roles import Roles
from sickbay.data.row_spans import Counted, Counts
from sickbay.data.rows import Kind
from sickbay.data.table import Table
from sickbay.data.totals import Floats

MAX_COUNT = 1e12
_SAYS_IF_REPORTED = headers.Words(
    r"^(is_|was_)?(reporting|reported|report_received|observed|surveillance|data_available"
    r"|counted)$"
)


def counts_in(table: Table, used: Roles, account: Account, saved: bool, cut: bool) -> Counted:
    """`saved` is for the table that a series writes. `cut` drops rows after `until` unread."""
    column, time = used.counts, used.time
    assert column is not None
    table, times, totals = _timed(table, used, account)
    if not saved:
        table, times = repeats.total_among_groups(table, times, column, account)
        table, times = strays.among_counts(table, times, account)
    timed_rows.check_span(table, times)
    report = reports.report_column(table, time) if time and not (saved or used.start) else None
    form = triangles.form(table, times, column, report) if report else None
    all_rows = len(table)
    table, times = _early_enough(table, times, report, account, cut)
    undated, complete = table.take(np.isnan(times.days)), len(table) == all_rows
    table, rows = _in_order(table, times, column, saved, account)
    if time and len(undated):
        _leave_out(undated, time, column, float(np.nansum(rows.values)), account)

    by_report, listed = None, form == "add up"
    if report and form:
        counts, by_report = triangles.by_event(table, rows, report, listed, account)
        counts = _checked(counts, table, column, account)
        table = table.assuming(gaps="zero") if listed else table
    else:
        counts = _unless_unreported(table, _checked(rows, table, column, account), account)
        table, counts = repeats.resolve(table, counts, (time or column, column), account)
    if np.isnan(counts.values).all():
        raise table.error(f"{quoted(column.name)} holds no counts.", "Check --column and --where.")

    kind = cast(Kind, table.options["kind"]) if saved else "new"
    if not (saved or listed):
        mended, warnings = total_slips.mended(counts, times.dated)
        kind = kinds.decide(table, time, column, counts, mended, account)
        if kind == "cumulative":
            counts = mended
            account.warnings += warnings
    if kind == "new" and not saved:
        counts = count_checks.without_days_to_come(table, column, counts, account)
        count_checks.offer_zeros(table, column, counts, account)
        count_checks.doubt_a_leap(table, column, counts, account)
    if kind == "new" and complete:
        count_checks.compare_with_total(totals, undated, column, rows.values, account)
    if kind == "new" or not saved:
        names = (time.name if time else "", column.name)
        weeks = calendar_columns.begins_its_week(table, time) if time and not used.start else None
        counts = row_spans.place(
            counts, kind, names, table.options, account, weeks.name if weeks else None
        )
    return Counted(counts, kind, times.dated, by_report if kind == "new" else None, listed)


def _in_order(
    table: Table, times: Times, column: Column, saved: bool, account: Account
) -> tuple[Table, Counts]:
    """The rows that have a time, oldest first, and their numbers."""
    order = np.argsort(times.days, kind="stable")[: (~np.isnan(times.days)).sum()]
    table, times = table.take(order), times.take(order)
    firsts = None if times.firsts is None else times.firsts.astype(np.int64)
    values, bounds = table.numbers(column, account), _bounds(table, column, saved)
    return table, Counts(times.days.astype(np.int64), firsts, values, table.lines, bounds)


def _timed(table: Table, used: Roles, account: Account) -> tuple[Table, Times, Table]:
    """The table without its rows of totals, the time of each row that is left, and the totals."""
    if used.time is None:
        account.warn(
            "assumed",
            "There are no dates, so the rows are taken as days 1, 2, 3 and on. "
            "If they are not a day apart, add a column of dates.",
        )
        days = (table.lines - table.lines[0] + 1).astype(float)
        nothing = np.zeros(len(table), dtype=bool)
        return table, Times(days, False, days, unread=nothing), table.take(nothing)
    table, times, totals = timed_rows.without_totals(table, used.time, account)
    if used.start:
        starts = table.times(used.start)
        wrong = ~np.isnan(times.days) & ~(starts.days <= times.days)
        if not wrong.any() and starts.dated == times.dated:
            times = replace(times, firsts=starts.days, unit="range")
            account.note(f"Rows run from {quoted(used.start.name)} to {quoted(used.time.name)}.")
        elif table.options.get("kind") != "cumulative":
            raise table.error(
                f"{quoted(used.start.name)} is missing, or later than {quoted(used.time.name)}.",
                "Give each row its first and last day, or add --kind cumulative for totals.",
                row=int(np.argmax(wrong)),
            )
    return table, times, totals


def _early_enough(
    table: Table, times: Times, report: Column | None, account: Account, cut: bool
) -> tuple[Table, Times]:
    table, times = timed_rows.known(table, times, report, account)
    if np.isnan(times.days).all():
        raise as_of.too_early(
            timed_rows.day_given(table.options, "as_of", times.dated), times.dated
        )
    if cut:
        early = ~(times.days > timed_rows.day_given(table.options, "until", times.dated))
        if (early & ~np.isnan(times.days)).any():
            return table.take(early), times.take(early)
    return table, times


def _bounds(table: Table, column: Column, saved: bool) -> Floats:
    if not (saved and {"lowest", "highest"} <= set(table.names)):
        return table.bounds(column)
    lowest = table.numbers("lowest")
    highest = np.array([number(word, ".") for word in table.texts("highest")])
    return np.column_stack([lowest, np.where(np.isnan(highest), lowest + np.inf, highest)])


def _checked(counts: Counts, table: Table, column: Column, account: Account) -> Counts:
    values = counts.values
    if (values > MAX_COUNT).any():
        row = int(np.argmax(table.lines == counts.lines[np.argmax(values > MAX_COUNT)]))
        cause = f"{quoted(column.name)} is too large here to be a count of people."
        raise table.error(cause, "Correct it, or check --column.", row=row)
    negative = values < 0
    if negative.any():
        account.warn(
            "missing",
            f"{quoted(column.name)} is negative on {on_lines(counts.lines[negative])}. A count "
            "cannot be, so it is read as missing. If it corrects earlier rows, lower those.",
        )
    if (values % 1 > 0).any():
        account.note(f"{quoted(column.name)} has fractions, so it may be a rate and not a count.")
    return replace(counts, values=np.where(negative, np.nan, values))


def _unless_unreported(table: Table, counts: Counts, account: Account) -> Counts:
    """A zero is missing on a day that another column marks as one without a report."""
    for column in (c for c in table.columns if _SAYS_IF_REPORTED.within(c.name)):
        said = answers.yes_no(table, column)
        # Numbers under "reported" may be counts, and counts on such days would show another sense.
        if said is None or (column.content != "text" and "reported" in column.name.lower()):
            continue
        if (said == 0).any() and (said == 1).any() and not (counts.values[said == 0] > 0).any():
            account.note(
                f"By {quoted(column.name)}, nothing was reported in "
                f"{counted(int((said == 0).sum()), 'row')}, so their zeros are read as missing."
            )
            return replace(counts, values=np.where(said == 0, np.nan, counts.values))
    return counts


def _leave_out(
    undated: Table, time: Column, column: Column, total: float, account: Account
) -> None:
    """Rows without a date: remarks and unlabelled totals go, and a mistyped date is refused."""
    counts = np.array([number(word, ".") for word in undated.texts(column)])
    words = undated.texts(time)
    for row in np.flatnonzero(undated.times(time).unread):
        digits = sum(map(str.isdigit, words[row]))
        has_count = is_number(undated.texts(column)[row])
        if digits and (digits > len(words[row]) / 2 or (has_count and len(words[row]) < 25)):
            raise timed_rows.not_a_time(
                undated, time, int(row), "Correct it, or set --date-format."
            )
    lost = (counts > 0) & ~((counts == total) & ((words == "") | (total > 20)))
    if not lost.all():
        account.note(f"Text or a total is left out: {on_lines(undated.lines[~lost])}.")
    if lost.any():
        account.warn(
            "missing",
            f"{counted(int(lost.sum()), 'row')} with a count but no date left out: "
            f"{on_lines(undated.lines[lost])}. Fill in the date to have it counted.",
        )
