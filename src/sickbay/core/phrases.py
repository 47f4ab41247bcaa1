"""Figures and dates as they stand in a sentence for someone who has to act on it."""

from __future__ import annotations

import datetime
import re

from sickbay.core.results import Estimate, rounded

# What is quoted is the user's own text, and what follows a flag is to be typed.
_ISO_DATE = re.compile(
    r'"[^"]*"|`[^`]*`|--[\w-]+[ =]\S+|(?<![\w/.-])(\d{4}-\d\d-\d\d)(?![\w/-]|\.\w)'
)


def two_figures(number: float | None) -> str:
    short = float(f"{number:.2g}") if number else 0
    if 0 < abs(short) < 0.1:
        return f"{short:.2f}" if abs(short) >= 0.005 else "0"
    return f"{short:.1f}" if 1 <= short < 10 else rounded(short, 2)


def about(number: float | None) -> str:
    """Whole people, to two significant figures."""
    return f"{round(float(f'{number or 0:.2g}')):,}"


def with_range(estimate: Estimate) -> str:
    """Such as "2.4 (1.3 to 4.1)"."""
    low, high = two_figures(estimate.lower), two_figures(estimate.upper)
    return f"{two_figures(estimate.estimate)} ({low} to {high})"


def between(lower: float | None, upper: float | None) -> str:
    low, high = about(lower), about(upper)
    return f"{low} to {high}" if low != high else "under 1" if high == "0" else f"about {high}"


def percent(share: float | None) -> str:
    """Never 0% or 100%, since no chance or effect here is certain."""
    whole = round(100 * (share or 0))
    return "under 1%" if whole < 1 else "over 99%" if whole > 99 else f"{whole}%"


def counted_share(share: float | None) -> str:
    """A share that was counted, which may be all or none. Near either, it has decimals."""
    if share is None:
        return "–"
    fine = 5e-5 < abs(share) < 0.095 or 0.995 <= share < 0.9995
    return f"{100 * share:,.{(2 if abs(share) < 0.001 else 1) if fine else 0}f}%"


def percent_between(estimate: Estimate) -> str:
    low, high = (min(100 * (end or 0), 99) for end in (estimate.lower, estimate.upper))
    return f"{between(low, high)}%"


def spoken_day(day: float, dated: bool, *, year: bool = True) -> str:
    """Such as "4 February 1978", or "day 14"."""
    if not dated:
        return f"day {int(day)}"
    date = datetime.date.fromordinal(int(day))
    return f"{date.day} {date:%B}" + (f" {date.year}" if year else "")


def with_spoken_dates(message: str) -> str:
    """With each date such as 1978-02-04 as "4 February 1978"."""

    def spoken(found: re.Match[str]) -> str:
        try:
            return spoken_day(datetime.date.fromisoformat(found[1] or "").toordinal(), True)
        except ValueError:
            return found[0]

    return _ISO_DATE.sub(spoken, message)


def spoken_days(first: float, last: float, dated: bool) -> str:
    """Such as "on day 3" or "between 30 August and 1 September"."""
    start, end = (spoken_day(day, dated, year=False) for day in (first, last))
    return f"on {start}" if start == end else f"between {start} and {end}"
