"""Warnings that follow from a series' rows: missing counts, and totals that fall or stand still."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sickbay.core.decisions import Alternative, Decision
from sickbay.core.errors import Notice
from sickbay.core.results import rounded
from sickbay.core.wording import Account, counted, listed, quoted
from sickbay.data.options import GAPS
from sickbay.data.rows import Rows


def in_rows(series: Rows, not_updated: NDArray[np.bool_], merged: bool) -> Account:
    account = Account()
    _missing(series, account)
    account.warnings += filter(None, (_bounded(series), _falling(series)))
    _unchanged(series, not_updated, merged, account)
    return account


def _named(series: Rows, row: int | np.integer) -> str:
    line = f" (line {series.lines[row]})" if series.lines[row] else ""
    return series.name_day(series.ends[row]) + line


def _missing(series: Rows, account: Account) -> None:
    rows = np.flatnonzero(np.isnan(series.values) & ~series.bounded)
    if not len(rows):
        return
    days = listed((_named(series, row) for row in rows), len(rows))
    share = f"{len(rows):,} of {counted(len(series), 'row')}"
    found = f"{quoted(series.name)} is missing in {share}: {days}"
    rule = "Missing is not zero: fits and estimates leave it out."
    if series.kind == "cumulative":
        rule = "The next total covers the days since the last one known."
    if series.kind == "new" and series.lines.any() and not series.lines[rows].all():
        rule += (
            " If dates absent from the file had no cases, add --gaps zero;"
            " if the next row includes their cases, --gaps merge."
        )
        account.decide(Decision(found, "", rule, (GAPS["zero"], GAPS["merge"]), True), "missing")
    else:
        account.warn("missing", f"{found}. {rule} Fill in any count that you know.")


def _bounded(series: Rows) -> Notice | None:
    rows = np.flatnonzero(series.bounded)
    if not len(rows):
        return None
    days = listed((_named(series, row) for row in rows), len(rows), most=3)
    return Notice(
        "missing",
        f'{quoted(series.name)} gives only a limit, as in "<5", in {len(rows):,} of '
        f"{counted(len(series), 'row')}: {days}. Give the exact counts for a surer answer.",
    )


def _falling(series: Rows) -> Notice | None:
    known = np.flatnonzero(~np.isnan(series.reported))
    totals = series.reported[known]
    falls = np.flatnonzero(np.diff(totals) < 0)
    if series.kind != "cumulative" or not len(falls):
        return None
    each = (
        f"from {rounded(totals[i])} to {rounded(totals[i + 1])} on {_named(series, known[i + 1])}"
        for i in falls
    )
    return Notice(
        "falling-total",
        f"The total falls {listed(each, len(falls))}. The later report is taken as a correction: "
        "earlier totals are lowered to it, so no count is negative and the last total is kept. "
        "If it is a slip, correct it.",
    )


def _unchanged(
    series: Rows, not_updated: NDArray[np.bool_], merged: bool, account: Account
) -> None:
    rows = np.flatnonzero(not_updated)
    if not len(rows):
        return
    days = listed((series.name_day(series.ends[row]) for row in rows), len(rows), most=5)
    rule = "As asked, they are kept as days without cases."
    other = Alternative("The total was not updated", {"unchanged": "merge"})
    if merged:
        other = Alternative("Those days had no cases", {"unchanged": "keep"})
        at_end = rows[-1] > np.flatnonzero(series.values > 0)[-1]
        rule = (
            "Fits treat each such run and the next report as one longer interval"
            f"{', and the run at the end as missing' if at_end else ''}. "
            "If there truly were no cases, add --unchanged keep."
        )
    found = (
        f"The total is unchanged in {counted(len(rows), 'row')} ({days}) where the counts nearby "
        "suggest that it was not updated"
    )
    account.decide(Decision(found, "", rule, (other,), close=True), "unchanged-total")
