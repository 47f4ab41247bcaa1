"""The epidemic curve, and the incubation period where the time of exposure is known."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from sickbay.core.checks import blaming, refusal
from sickbay.core.distributions import Distribution
from sickbay.core.wording import Account, on_lines, quoted
from sickbay.data import headers
from sickbay.data.parsing.column import Column
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import Categories, amounts
from sickbay.data.people.line_list import LineList
from sickbay.data.people.moments import Moments, holds_clock_times, moments, times_of_day
from sickbay.data.table import read_table
from sickbay.data.totals import Days, Floats

_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 12)
_MOST_BARS_OF_HOURS = 72
_MOST_BARS = 120
_MOST_STACKED = 7
_LONGEST_INCUBATION = 365
_FEWEST_INCUBATIONS = 3
_IN_HOURS = headers.Words(r"hours? hrs? h stunden heures horas ore uren")
_IN_DAYS = headers.Words(r"days? d tagen? jours dias giorni dagen")


@dataclass(frozen=True)
class Incubation:
    """In days, from `cases` cases. `timed`: both ends had times of day. `exposed` is the median
    time of exposure, if nearly all were exposed within a day of it."""

    median: float
    shortest: float
    longest: float
    cases: int
    timed: bool
    exposed: float | None
    is_unexpected: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """`counts[i, j]` cases of group j fell ill in the `width` days from `starts[i]`."""

    starts: Floats
    width: float
    dated: bool
    by: str | None
    labels: tuple[str, ...]
    counts: Days
    left_out: int
    first: float  # the days of the first and the last onset
    last: float
    yearless: bool = False

    @property
    def unit(self) -> Literal["hour", "day", "week"]:
        return "hour" if self.width < 1 else "day" if self.width == 1 else "week"

    @property
    def days(self) -> int:
        """The number of dates from the first onset to the last."""
        return round(self.last - self.first) + 1

    def day_name(self, day: float, year: bool = True) -> str:
        whole = math.floor(day + 1e-6)
        if not (self.dated or self.yearless) or whole < 1:
            return f"day {whole}"
        date = datetime.date.fromordinal(whole)
        return f"{date.day} {date:%B}" + (f" {date.year}" if year and self.dated else "")

    def moment(self, day: float) -> datetime.datetime | datetime.date | float:
        if not self.dated:
            return round(float(day), 6) if self.width < 1 else round(day)
        return as_datetime(day) if self.width < 1 else datetime.date.fromordinal(round(day))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "start": [self.moment(day) for day in self.starts for _ in self.labels],
                "group": self.labels * len(self.starts),
                "cases": self.counts.ravel(),
            }
        )


def as_datetime(day: float) -> datetime.datetime:
    return datetime.datetime.min + datetime.timedelta(minutes=round((day - 1) * 1440))


def curve(people: LineList, by: Categories | None, incubation: Incubation | None) -> Curve | None:
    onsets = people.onsets
    if onsets is None:
        return None
    known = ~np.isnan(onsets.days)
    width = _width(onsets.take(known), incubation)
    shown = onsets.timed if width < 1 else known
    monday = 1 if onsets.dated and width > 1 else 0
    bars = np.floor((onsets.days[shown] - monday + 1e-6) / width).astype(np.int64)
    codes, labels = _stacks(by.codes[shown], by.labels) if by else (bars * 0, ("all",))
    counts = np.zeros((np.ptp(bars) + 1, len(labels)), dtype=np.int64)
    np.add.at(counts, (bars - bars.min(), codes), 1)
    starts = np.arange(bars.min(), bars.max() + 1) * width + monday
    left_out = people.cases - int(shown.sum())
    return Curve(
        starts,
        width,
        onsets.dated,
        by.column if by else None,
        labels,
        counts,
        left_out,
        math.floor(onsets.days[known].min()),
        math.floor(onsets.days[known].max()),
        onsets.yearless,
    )


def _width(onsets: Moments, incubation: Incubation | None) -> float:
    """About a quarter of the incubation period, as is usual, where the times allow it."""
    if onsets.timed.mean() >= 0.8:
        hours = 24 * onsets.days[onsets.timed]
        most = np.ptp(np.percentile(hours, [10, 90]))
        wanted = 6 * incubation.median if incubation else most / 8
        for width in _HOURS if most <= _MOST_BARS_OF_HOURS else ():
            if width >= 0.75 * wanted and np.ptp(hours) / width < _MOST_BARS_OF_HOURS:
                return width / 24
    span = float(np.ptp(onsets.days))
    return 1.0 if span <= _MOST_BARS else 7.0 * math.ceil(span / 7 / (4 * _MOST_BARS))


def _stacks(codes: Days, labels: tuple[str, ...]) -> tuple[Days, tuple[str, ...]]:
    """The groups with most cases, and one stack for all the rest."""
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    largest = np.argsort(-counts, kind="stable")[: min(_MOST_STACKED, np.count_nonzero(counts))]
    kept = np.sort(largest)
    places = np.full(len(labels) + 1, len(kept))
    places[kept] = np.arange(len(kept))
    rest = "others" if np.count_nonzero(counts) > len(kept) else "not given"
    names = [labels[code] for code in kept]
    return places[codes], tuple(names if (places[codes] < len(kept)).all() else [*names, rest])


def incubation(
    people: LineList, columns: list[Column], given: object, account: Account
) -> Incubation | None:
    """`given` is one time for everyone, or the name of a column; else the first of `columns`."""
    onsets, table = people.onsets, people.table
    if given is None and (stated := _stated(people)):
        return stated
    if onsets is None:
        if given is not None:
            raise refusal("--exposure-time", "The file has no onsets.", "Check --date-column.")
        return None
    if given is not None:
        exposures = [_as_given(people, onsets, given, account)]
    else:
        dates_first = sorted(columns, key=holds_clock_times)
        exposures = [_in_column(people, onsets, column, account) for column in dates_first[:1]]
    for exposed in exposures:
        if exposed.dated != onsets.dated:
            continue
        timed = exposed.timed & onsets.timed
        days = np.floor(onsets.days) - np.floor(exposed.days)
        if exact := bool(timed.sum() >= 0.5 * (~np.isnan(days)).sum()):
            days = np.where(timed, np.round((onsets.days - exposed.days) * 1440) / 1440, np.nan)
        if (wrong := (days < 0) | (days > _LONGEST_INCUBATION)).any():
            account.warn(
                "implausible",
                f"Onset comes before exposure, or over a year after, on "
                f"{on_lines(table.lines[wrong])}. The incubation period is taken from the rest. "
                "Check those times.",
            )
        usable = ~np.isnan(days) & ~wrong
        if usable.sum() >= _FEWEST_INCUBATIONS:
            early, middle, late = np.percentile(exposed.days[usable], [5, 50, 95])
            shortest, median, longest = map(float, np.percentile(days[usable], [0, 50, 100]))
            shared = float(middle) if late - early < 1 else None
            return Incubation(median, shortest, longest, int(usable.sum()), exact, shared)
    return None


def _stated(people: LineList) -> Incubation | None:
    """From a column of incubation periods whose header gives their unit."""
    for column in people.table.columns:
        timed, in_days = _IN_HOURS.within(column.name), _IN_DAYS.within(column.name)
        named = vocabulary.INCUBATION.within(column.name) and (timed or in_days)
        if named and column.content == "number":
            days = amounts(people.table, column)[0][people.ill] / (24 if timed else 1)
            if len(days := days[~np.isnan(days)]) >= _FEWEST_INCUBATIONS:
                median, shortest, longest = map(float, np.percentile(days, [50, 0, 100]))
                return Incubation(median, shortest, longest, len(days), timed, None)
    return None


def compared(found: Incubation, expected: Distribution, account: Account) -> Incubation:
    low, high = expected.to_scipy().ppf([0.025, 0.975])
    slack = 0 if found.timed else 1
    if (
        not min(low, expected.mean / 2) - slack
        <= found.median
        <= max(high, 2 * expected.mean) + slack
    ):
        account.warn(
            "implausible",
            f"The median incubation period here is {found.median:.2g} days, where a mean of "
            f"{expected.mean:.2g} is expected. Check the disease, and the time of exposure.",
        )
        return replace(found, is_unexpected=True)
    return found


def _as_given(people: LineList, onsets: Moments, given: object, account: Account) -> Moments:
    text = str(given).strip()
    if not text[:1].isdigit():
        return _in_column(people, onsets, people.table.find(text, "--exposure-time"), account)
    order = people.table.options.get("date_format")
    with blaming("--exposure-time"):
        table = read_table(pd.DataFrame({"date": [text]}), date_format=order)
        found = moments(table, table.columns[0])
    if np.isnan(found.days[0]) or found.dated != onsets.dated:
        raise refusal(
            "--exposure-time",
            f"{quoted(text)} is not a time of the same form as the onsets.",
            'Write it as "2024-01-31 19:00". If the onsets have no year, add --year.',
        )
    return found.take(np.zeros(len(people), dtype=int))


def _in_column(people: LineList, onsets: Moments, column: Column, account: Account) -> Moments:
    if column.content == "date" or not holds_clock_times(column):
        return moments(people.table, column)
    clock = times_of_day(people.table, column)
    latest = np.floor(onsets.days - clock)[onsets.timed & ~np.isnan(clock)]
    if not len(latest):
        return Moments(clock * np.nan, np.zeros(len(clock), dtype=bool), onsets.dated)
    account.warn(
        "assumed",
        f"{quoted(column.name)} has no date, so it is placed on the last day that puts it before "
        "the onsets. If it was earlier, give --exposure-time.",
    )
    day = np.percentile(latest, 5, method="lower")
    return Moments(day + clock, ~np.isnan(clock), onsets.dated)
