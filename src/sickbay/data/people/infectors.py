"""Who infected whom: each row's infector, as a row of the file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sickbay.core.wording import Account, on_lines, quoted
from sickbay.data import headers
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.numerals import is_missing
from sickbay.data.table import Table
from sickbay.data.totals import Days, Floats

# What files write for the infector of a case that came from outside. 0 may also be a case's id.
_NOBODY = {"0", "-1", "index", "index case", "primary", "imported", "community", "outside"}
_CASE = headers.Words(r"cases? caseid")


def whole_file(table: Table) -> Table:
    """An infector may lie outside the rows that --where keeps."""
    return replace(table, rows=np.arange(len(table.layout.lines)))


def infector_rows(
    table: Table,
    infectors: Column,
    account: Account,
    *,
    case: str | None = None,
    days: Floats | None = None,
) -> Days:
    """For each row of `table`, its infector's row in the whole file, or -1.

    `case` names the column that `infectors` refers to. Otherwise it is the id column that holds
    most of them; a tie goes to that under which infectors come first, by `days` of the whole file.
    """
    whole = whole_file(table)
    cases = table.find(case, "--case") if case else _identifiers(whole, infectors, days, account)
    rows, repeated = _matched(whole, cases, infectors)
    if repeated.any():
        account.warn(
            "duplicate",
            f"{quoted(cases.name)} repeats a case on {on_lines(whole.lines[repeated])}. As an "
            "infector, its first row is used. Give each case an id of its own.",
        )
    rows = rows[table.rows]
    named = np.array([not (w.lower() in _NOBODY or is_missing(w)) for w in infectors.words])
    if (strangers := named[infectors.codes[table.rows]] & (rows < 0)).any():
        account.warn(
            "missing",
            f"The infector is not in {quoted(cases.name)} on {on_lines(table.lines[strangers])}. "
            "Check the spelling, or add a row for the infector.",
        )
    return np.where(rows == table.rows, -1, rows)


def _identifiers(whole: Table, infectors: Column, days: Floats | None, account: Account) -> Column:
    scores: dict[Column, tuple[int, int, bool]] = {}
    for column in whole.columns:
        distinct = len(column.words) > len(column.codes) / 2
        names = column.role == "id" or (column.role == "person" and distinct)
        if names and column is not infectors:
            rows = _matched(whole, column, infectors)[0]
            found = (rows >= 0) & (rows != whole.rows)
            backward = 0 if days is None else int((found & (days[rows] > days)).sum())
            if column.role == "id" or found.any():
                scores[column] = (int(found.sum()), -backward, _CASE.within(column.name))
    if not scores:
        raise whole.error(
            f"No column seems to name the cases that {quoted(infectors.name)} refers to.",
            "Name it with --case.",
            code="ambiguous",
        )
    best, *others = sorted(scores, key=scores.__getitem__, reverse=True)
    for rival in others[:1]:
        same = np.array_equal(whole.texts(rival), whole.texts(best))
        if scores[rival][0] >= 0.9 * scores[best][0] > 0 and not same:
            account.warn(
                "assumed",
                f"{quoted(infectors.name)} is matched to {quoted(best.name)}, but its values are "
                f"also in {quoted(rival.name)}. --case names the right one.",
            )
    return best


def _matched(whole: Table, cases: Column, infectors: Column) -> tuple[Days, NDArray[np.bool_]]:
    """Each row's infector as a row, and which rows repeat a case."""
    runs = next((c for c in whole.columns if headers.folded(c.name) == "run"), None)

    def keys(column: Column) -> pd.Series[str]:
        # A column with blanks is often saved as 45.0 where the other has 45.
        names = pd.Series(whole.texts(column), dtype=str).str.removesuffix(".0").str.casefold()
        return names if runs is None else pd.Series(whole.texts(runs), dtype=str) + " " + names

    known, named = keys(cases), whole.texts(cases) != ""
    repeated = known.duplicated().to_numpy() & named
    first = np.flatnonzero(~repeated & named)
    places = pd.Index(known.iloc[first]).get_indexer(pd.Index(keys(infectors)))
    return np.append(first, -1)[places], repeated
