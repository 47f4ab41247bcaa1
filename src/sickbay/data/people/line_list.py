"""A file with a row for each person: who is a case, and whom the other rows stand for."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Unpack, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sickbay.core.boundary import guard_methods
from sickbay.core.checks import choice
from sickbay.core.errors import Notice
from sickbay.core.wording import Account, counted, on_lines, quoted
from sickbay.data import headers
from sickbay.data.answers import yes_no
from sickbay.data.cases import Cases, cases_in
from sickbay.data.line_list import report_repeated_ids
from sickbay.data.options import ReadOptions, Source
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.dates import one_day
from sickbay.data.people import vocabulary
from sickbay.data.people.design import Design, status
from sickbay.data.people.moments import Moments, moments, onsets_by_the_clock
from sickbay.data.people.roster import Roster, joined, places_in
from sickbay.data.table import Table, read_table
from sickbay.data.totals import Floats

_INTERVIEW = headers.Words(r"interview\w* timestamp submitted completed")


@dataclass(frozen=True, eq=False, repr=False)
class LineList:
    """Every column of a line list, with who is a case and when they fell ill.

    Make one with `LineList.read`. People of whom it is not known whether they were ill are left
    out, as are, among cases only, suspected cases that were ruled out.

    Attributes:
        design: Whom the rows stand for: "cohort" (everyone at risk), "case-control" or "cases".
        ill: For each row, whether it is a case.
        cases: Their number.
        people: The number at risk, if the rows list them all.
        notes: How the file was understood.

    Example:
        >>> import pandas as pd
        >>> import sickbay
        >>> guests = pd.DataFrame({"ill": ["Y", "no", "yes"], "cake": ["x", "", "x"]})
        >>> people = sickbay.LineList.read(guests)
        >>> people.cases, people.people, people.answers("cake").tolist()
        (2, 3, [1.0, 0.0, 1.0])
    """

    table: Table
    design: Design
    ill: NDArray[np.bool_]
    ill_column: Column | None
    onset_column: Column | None
    onsets: Moments | None
    as_of: int | None
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]

    @classmethod
    def read(
        cls, data: Source, *, design: str | None = None, **options: Unpack[ReadOptions]
    ) -> LineList:
        """Read a line list.

        Args:
            data: A file or a DataFrame with a row for each person.
            design: "cohort", "case-control" or "cases". Without it, the columns decide.
            **options: Those of `sickbay.read`, such as `ill`, `where` and `as_of`.

        Returns:
            The people, with `notes` and `warnings` on how they were read.
        """
        if design is not None:
            choice("--design", design, get_args(Design))
        table = read_table(data, **options)
        account = table.account()
        found = _everyone(table, account)
        as_it_stood, table, onsets = table, found.table, None
        if found.onset:  # `read` cannot count a row without an onset, but the tables here can
            uncounted = ("missing", quoted(found.onset.name))
            account.warnings = [
                w for w in account.warnings if (w.code, w.message[: len(uncounted[1])]) != uncounted
            ]
        if found.onset and found.times and found.times.unit == "day":
            onsets = moments(table, found.onset, found.times)
        elif found.onset is None:
            onsets = onsets_by_the_clock(table)
        ill, shown = status(found, cast("Design | None", design), account)
        as_of = _last_day(as_it_stood, onsets)
        if onsets and as_of is not None:  # who fell ill or was reported later was still well
            known = np.isin(table.rows, cases_in(as_it_stood, Account()).table.rows)
            ill = np.where(~known | (np.floor(onsets.days) > as_of), 0, ill)
        if (unknown := np.isnan(ill)).any():
            account.warn(
                "missing",
                f"It is not said whether the person is ill on {on_lines(table.lines[unknown])}, so "
                f"{counted(int(unknown.sum()), 'row')} left out. Fill that in if you can.",
            )
        if not (ill == 1).any():
            raise table.error("No row is a case.", "Check --ill, --where and --as-of.")
        kept = ill == 1 if shown == "cases" else ~unknown
        report_repeated_ids(table.take(kept), account)
        if onsets and (undated := (ill == 1) & np.isnan(onsets.days)).any():
            account.warn(
                "missing",
                f"The onset is not known for {counted(int(undated.sum()), 'case')}, counted in the "
                f"tables but not in the curve: {on_lines(table.lines[undated])}. Fill it in "
                "if you can.",
            )
        if onsets:
            days, timed = np.where(ill == 1, onsets.days, np.nan), onsets.timed & (ill == 1)
            onsets = replace(onsets, days=days, timed=timed).take(kept)
        return cls(
            table.take(kept),
            shown,
            ill[kept] == 1,
            found.ill_column,
            found.onset,
            onsets if onsets and not np.isnan(onsets.days).all() else None,
            as_of,
            tuple(account.notes),
            tuple(account.warnings),
        )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def columns(self) -> list[str]:
        return self.table.names

    @property
    def cases(self) -> int:
        return int(self.ill.sum())

    @property
    def people(self) -> int | None:
        """Everyone at risk; None unless the rows list them."""
        return len(self) if self.design == "cohort" else None

    def answers(self, column: str) -> Floats:
        """A column of yes and no, however they were typed, as 1, 0, and nan for no answer."""
        answers = yes_no(self.table, self.table.find(column))
        if answers is None:
            cause = f"{quoted(column)} does not answer yes or no."
            raise self.table.error(cause, "`to_frame` has its cells.", code="option")
        return answers

    def times(self, column: str) -> pd.Series[pd.Timestamp] | pd.Series[float]:
        """A column of dates with their times of day, by line; for day numbers, days."""
        found = moments(self.table, self.table.find(column))
        days = pd.Series(found.days, index=pd.Index(self.table.lines, name="line"), name=column)
        if not found.dated:
            return days
        seconds = ((days - datetime.date(1970, 1, 1).toordinal()) * 86400).round()
        return pd.to_datetime(seconds, unit="s")

    def to_frame(self) -> pd.DataFrame:
        """Every cell as text, indexed by its line in the file."""
        return self.table.to_frame()

    def with_everyone_in(self, roster: Roster) -> LineList | None:
        """The cases among all the people of a roster, if an id or a name finds them there."""
        found = places_in(roster, self.table) if self.design != "case-control" else None
        if found is None:
            return None
        by, places = found
        table = joined(self.table, roster, places)
        added, onsets = len(table) - len(self), self.onsets
        account = Account(list(self.notes), list(self.warnings))
        account.note(
            f"People are found in the roster by {quoted(by)}, and its other {added:,} are taken to "
            "have stayed well."
        )
        if (places < 0).any():
            lines = on_lines(self.table.lines[places < 0])
            account.warn(
                "missing",
                f"The roster lacks those on {lines}, who are added to it. "
                "Check that they are spelt as in the roster.",
            )
        if onsets:
            days = np.append(onsets.days, np.full(added, np.nan))
            onsets = replace(onsets, days=days, timed=np.pad(onsets.timed, (0, added)))
        ill_column, onset_column = (
            table.find(column.name) if column and column.name in table.names else None
            for column in (self.ill_column, self.onset_column)
        )
        ill, said = np.pad(self.ill, (0, added)), (tuple(account.notes), tuple(account.warnings))
        return LineList(table, "cohort", ill, ill_column, onset_column, onsets, self.as_of, *said)

    def __repr__(self) -> str:
        others = {"cohort": f"among {len(self):,} people", "cases": "and nobody else"}
        rest = others.get(self.design, f"and {counted(len(self) - self.cases, 'control')}")
        return f"<LineList: {counted(self.cases, 'case')} {rest}, {len(self.columns)} columns>"


guard_methods(LineList)


def _everyone(table: Table, account: Account) -> Cases:
    """All the file's people, also those whom --as-of or --until would leave out of a count."""
    options = {k: v for k, v in table.options.items() if k not in ("as_of", "until")}
    found = cases_in(replace(table, options=cast(ReadOptions, options)), account)
    name = found.onset.name if found.onset else ""
    others = [vocabulary.VACCINATED, vocabulary.EXPOSURE_TIME, headers.BIRTH, _INTERVIEW]
    if found.times and np.isnan(found.times.days).mean() > 0.2:  # only some cases have these
        others += [vocabulary.DEATH, vocabulary.ADMISSION]
    is_another = any(words.within(name) for words in others) and not headers.is_onset(name)
    if "date_column" in options or not (is_another or vocabulary.INCUBATION.within(name)):
        return found
    ill = found.ill if found.ill_column else np.full(len(found.table), np.nan)
    return replace(found, onset=None, times=None, ill=ill)


def _last_day(table: Table, onsets: Moments | None) -> int | None:
    given = {"--as-of": table.options.get("as_of"), "--until": table.options.get("until")}
    order, dated = table.options.get("date_format"), onsets.dated if onsets else True
    days = [one_day(day, dated, flag, order) for flag, day in given.items() if day is not None]
    return min(days, default=None)
