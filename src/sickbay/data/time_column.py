"""Which column holds the time of each row."""

from __future__ import annotations

import numpy as np

from sickbay.core.decisions import Alternative
from sickbay.core.wording import Account, listed, quoted
from sickbay.data import headers
from sickbay.data.choices import Choice, Reading
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.numerals import is_missing, number
from sickbay.data.parsing.spellings import MONTHS, spelling
from sickbay.data.reports import REPORT
from sickbay.data.table import Table

_PLAIN = headers.Words(
    r"^((dates?|of|the|first|symptoms?|illness|onset|dateonset|onsetdate)(_|$))+$"
)


def candidates(table: Table, taken: Column | None) -> list[Column]:
    """The columns, but for the one `taken` for the counts, that could give the time."""
    columns = [column for column in table.columns if column is not taken]
    found = [c for c in columns if holds_dates(c) or (c.role == "time" and _holds_numbers(c))]
    named = [c for c in columns if c.role == "time"]
    if found or named:
        return found or named
    first = table.columns[0]
    if len(table.columns) > 1 and first is not taken and first.role in ("other", "id"):
        steps = np.diff([number(word, ".") for word in first.words[:1000]])
        if len(first.words) == len(first.codes) and len(steps) and (steps > 0).all():
            return [first]
    return []


def ranked(columns: list[Column], for_cases: bool) -> Choice[Column]:
    """The candidates as the time of each case, or of each count."""
    dated = any(map(holds_dates, columns))
    return Choice.among(_weighed(column, dated, for_cases) for column in columns)


def choose(table: Table, columns: list[Column], account: Account, for_cases: bool) -> Column:
    if not columns:
        raise table.error(
            f"No column seems to hold dates or day numbers: {listed(map(quoted, table.names))}.",
            "Name it with --date-column.",
        )
    choice = ranked(columns, for_cases)
    best = choice.best
    if choice.tied:
        names = listed(quoted(column.name) for column in (best, *choice.rivals))
        raise table.error(
            f"Several columns hold times: {names}.",
            f"Choose one with --date-column{', onset if you have it' if for_cases else ''}.",
            code="ambiguous",
            alternatives=choice.offered(_select),
        )
    if others := choice.rivals or list(filter(holds_dates, choice.others)):
        names = listed((quoted(column.name) for column in others), joiner="or")
        choice.announce(
            account,
            f"Time is taken from {quoted(best.name)}",
            f"--date-column selects {names}.",
            _select,
        )
    elif best.role != "time" and best.content != "date":
        account.note(f"{quoted(best.name)} is taken for the time, since it rises row by row.")
    for column in table.columns if for_cases and not headers.is_onset(best.name) else ():
        if column not in columns and headers.is_onset(column.name) and _has_digits(column):
            account.warn(
                "assumed",
                f"{quoted(column.name)} holds nothing that reads as a date, so cases are counted "
                f"by {quoted(best.name)}. Write its dates as YYYY-MM-DD to have them used.",
            )
    return best


def holds_dates(column: Column) -> bool:
    """Codes such as "W3" or "7/8" pass for times only under a header that agrees."""
    forms = {spelt.form for word in column.sample if (spelt := spelling(word))}
    if forms == {"yearless"} and headers.SEASON.within(column.name):  # as in 23/24
        return False
    if column.content != "date":  # remarks such as "asymptomatic" may outnumber the dates
        timely = column.role == "time" or headers.is_onset(column.name)
        return column.content == "text" and timely and bool(forms)
    if column.role == "time" or column.name.startswith("column "):
        return True
    if all(word.isdigit() for word in column.sample):
        return column.role == "other"
    return bool(forms - {"day n", "week n", "yearless"})


def _select(time: Column) -> Alternative:
    return Alternative(f"Date by {quoted(time.name)}", {"date_column": time.name})


def _weighed(column: Column, file_has_dates: bool, for_cases: bool) -> Reading[Column]:
    reading, header, name = Reading(column), column.name, quoted(column.name)
    onset, dates = headers.is_onset(header), holds_dates(column)
    forms = {spelt.form for word in column.sample if (spelt := spelling(word))}
    unit = any(words.within(header) for words in headers.UNITS)
    weigh = reading.weigh
    weigh(onset, 18 if for_cases else 3, "its header names the onset")
    weigh(dates or headers.DATE.within(header), 5, "it holds dates")
    weigh(forms & {"date", "unordered"}, 4, "it gives the day")
    weigh(headers.words_of(header) == "date", 3, "it is headed as the date")
    weigh(onset and _PLAIN.within(header), 1, "its header is the plainest")
    weigh(not for_cases and not dates and headers.DAY.within(header), 3, "it counts days")
    weigh(file_has_dates and not dates and not unit, -20, f"{name} holds no dates")
    weigh(headers.BIRTH.within(header), -30, f"{name} is a birth")
    weigh(not onset and REPORT.within(header), -3, f"{name} is the report")
    weigh(not onset and headers.OTHER_EVENT.within(header), -6, f"{name} is another event")
    weigh(not for_cases and len(column.words) == 1, -12, f"{name} never changes")
    weigh(not onset and _mostly_blank(column), -4, f"{name} is mostly blank")
    weigh(column.hidden, -3, f"{name} is hidden")
    if not dates:
        whole_year = headers.YEAR.within(header) and not headers.WEEK.within(header)
        weigh(whole_year or headers.SEASON.within(header), -6, f"{name} gives only the year")
        weigh(headers.MONTH.within(header), -3, f"{name} gives only the month")
    return reading


def _holds_numbers(column: Column) -> bool:
    month_names = bool(column.sample) and all(headers.folded(w) in MONTHS for w in column.sample)
    return column.content == "number" or month_names


def _has_digits(column: Column) -> bool:
    """Whether some cell may be a date in an unknown spelling, as a time of day is not."""
    written = (word for word in column.sample if ":" not in word and len(word) > 2)
    return column.content == "text" and any(c.isdigit() for word in written for c in word)


def _mostly_blank(column: Column) -> bool:
    rows = np.bincount(column.codes)
    commonest = int(rows.argmax())
    return bool(is_missing(column.words[commonest]) and rows[commonest] > len(column.codes) / 2)
