"""Whether counts are new, cumulative or current, from their header and their values together."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Literal, cast

import numpy as np

from sickbay.core.decisions import Alternative, Decision
from sickbay.core.errors import SickbayError
from sickbay.core.wording import Account, quoted
from sickbay.data import headers
from sickbay.data.parsing.column import Column
from sickbay.data.row_spans import Counts
from sickbay.data.series import MEANINGS, Kind, Series
from sickbay.data.table import Table
from sickbay.data.totals import Days, Floats, never_falling

Shape = Literal["few", "level", "wanders", "dips", "grows", "rises", "accumulates"]
_SHAPES: dict[Shape, str] = {
    "few": "there are too few values to tell",
    "level": "the values are all the same",
    "wanders": "the values rise and fall",
    "dips": "the values mostly rise",
    "grows": "the values only rise, as they do early in an outbreak",
    "rises": "the values keep rising",
    "accumulates": "the values climb like a running total",
}
_CONFLICTS = {"new": "accumulates", "current": "accumulates", "cumulative": "wanders"}
_ASK = (
    "Add --kind new (cases in each row's period), --kind cumulative (all cases so far) or "
    "--kind current (people ill at the time)."
)
_OFFERED = {
    "new": Alternative("New cases in each row's period", {"kind": "new"}),
    "cumulative": Alternative("All cases so far", {"kind": "cumulative"}),
    "current": Alternative("People ill at the time", {"kind": "current"}),
}
# New cases vary at least as a Poisson count does, and by a twentieth besides.
_EXTRA_NOISE = 0.05
_IMPROBABLE = 1e-3
_POISSON_LIKE = 2.5
_SHORT = 14
_SIBLINGS = 40


def decide(
    table: Table,
    time: Column | None,
    counted: Column,
    counts: Counts,
    as_totals: Counts,
    account: Account,
) -> Kind:
    """The kind that was given, or else the one that header and values agree on.

    `as_totals` are the counts without the slips that they have, if they are a running total.
    """
    name = counted.name
    shape = _shape_despite_slips(
        table.options.get("kind") or _said_by(name), name, counts, as_totals
    )
    seen, column = _SHAPES[shape], quoted(name)
    if time and table.selected_by:
        key = ("shape", time.name, *(key.name for key in table.selected_by))
        shared = counted.once(key, lambda: _shared_shape(table, time, counted))
        if shared and shared != shape:
            shape, seen = shared, f"{_SHAPES[shared]} in the file's other series"
    if given := table.options.get("kind"):
        kind = cast(Kind, given)
        account.note(f"{column} holds {MEANINGS[kind]}, as --kind says.")
        if shape == _CONFLICTS[kind]:
            account.warn("implausible", f"{_doubt(name, kind)}{seen}. Check --kind.")
        return kind

    def settled(kind: Kind, reason: str, otherwise: Kind | None = None) -> Kind:
        advice = f"If they are {MEANINGS[otherwise]}, add --kind {otherwise}." if otherwise else ""
        others = sorted((each for each in _OFFERED if each != kind), key=lambda k: k != otherwise)
        offered = tuple(_OFFERED[each] for each in others)
        chosen = f"{column} is read as {MEANINGS[kind]}"
        account.decide(Decision(chosen, reason, advice, offered, bool(otherwise), {"kind": kind}))
        return kind

    said = _said_by(name)
    around = f"{table.layout.origin.source} {table.layout.origin.context}".split()
    climbs = shape in ("dips", "grows", "rises", "accumulates")
    if said in _CONFLICTS:
        if shape != _CONFLICTS[said]:
            doubt = said == "new" and shape == "rises"
            return settled(cast(Kind, said), "its header says so", "cumulative" if doubt else None)
        cause = f"The header {column} suggests {MEANINGS[said]}, but {seen}."
    elif said == "total" and shape != "wanders":
        doubt = shape in ("dips", "level")
        return settled("cumulative", f"it is a total, and {seen}", "new" if doubt else None)
    elif said == "total" and headers.MANY.within(name):
        cause = f"The header {column} suggests cumulative totals, but {seen}."
    elif climbs and any(map(headers.CUMULATIVE.within, around)):
        return settled("cumulative", f"{seen}, and the file's name or text calls them cumulative")
    elif shape == "accumulates":
        return settled("cumulative", seen, "new")
    elif said == "ill" or shape == "rises":
        cause = f"{column} could be of more than one kind: {seen}, and its header does not say."
    elif said == "infectious":
        return settled("current", "its header names those who are infectious", "new")
    else:
        doubt = shape in ("grows", "level") or (shape == "dips" and len(counts.days) > 8)
        return settled(
            "new", f"its header names no other kind, and {seen}", "cumulative" if doubt else None
        )
    raise table.error(cause, _ASK, code="ambiguous", alternatives=_OFFERED.values())


def trusted(series: Series) -> Series:
    """The series without the warning that its values do not look like its kind."""
    doubt = _doubt(series.name, series.kind)
    kept = tuple(notice for notice in series.warnings if not notice.message.startswith(doubt))
    return replace(series, warnings=kept)


def _doubt(name: str, kind: Kind) -> str:
    return f"{quoted(name)} is read as {MEANINGS[kind]}, but "


def _shared_shape(table: Table, time: Column, counted: Column) -> Shape | None:
    """One column is one kind, so a region with few cases is judged by the file's longer series."""
    shapes = []
    for sibling in sorted(table.siblings(), key=len, reverse=True)[:_SIBLINGS]:
        days = sibling.times(time).days
        order = np.argsort(days)[: np.isfinite(days).sum()]
        if (np.diff(days[order]) > 0).all():
            with suppress(SickbayError):  # a fault in other rows is no reason to refuse these
                shapes.append(_shape(sibling.take(order).numbers(counted), days[order].astype(int)))
    clear = Counter(shape for shape in shapes if shape in ("wanders", "accumulates"))
    return next((shape for shape, n in clear.items() if n >= max(2, 0.8 * clear.total())), None)


def _shape_despite_slips(said: str | None, name: str, counts: Counts, as_totals: Counts) -> Shape:
    if as_totals is not counts and said not in ("new", "current"):
        mended = _shape(as_totals.values, as_totals.days)
        plainly = said == "cumulative" or (said == "total" and headers.MANY.within(name))
        # New cases that are still rising often end in a low count, which is yet to be completed.
        inside = len(counts.days) >= 8 and not np.isnan(as_totals.values[-1])
        if plainly or (inside and mended == "accumulates"):
            return mended
    return _shape(counts.values, counts.days)


def _shape(values: Floats, days: Days) -> Shape:
    started = (np.nancumsum(values) > 0) & (values >= 0)
    values, days = values[started], days[started]
    steps = np.diff(values)
    falls = int((steps < 0).sum())
    if len(values) < 3 and not falls:
        return "few"
    if not steps.any():
        return "level"
    lost = (values - never_falling(values)).max()
    if (
        falls > max(1, len(steps) / 8)
        or values[-1] < 0.75 * values.max()
        or lost > 0.9 * values[-1]
    ):
        return "wanders"
    curve = _steady_growth(values, days)
    if curve is not None and not falls and (np.abs(values - curve) <= 1 + curve / 500).all():
        return "grows"
    flattens = len(steps) >= 7 and not falls and steps[-3:].sum() < steps.max() / 2
    if flattens or (_uneven(days) and not falls):
        return "accumulates"
    if _chance_of_so_few_falls(values, falls) < _IMPROBABLE:
        return "accumulates"
    slows = len(steps) >= 5 and not falls and steps[-2:].sum() < steps.max() / 2
    steady = curve is not None and np.mean((values - curve) ** 2 / curve) < _POISSON_LIKE
    if slows or (not falls and _too_smooth(values)) or (len(values) > _SHORT and not steady):
        return "rises"
    return "dips" if falls else "grows"


def _said_by(name: str) -> str | None:
    hints = {
        "cumulative": headers.CUMULATIVE,
        "new": headers.NEW,
        "current": headers.CURRENT,
        "total": headers.TOTAL,
        "infectious": headers.INFECTIOUS,
        "ill": headers.ILL,
    }
    return next((hint for hint, words in hints.items() if words.within(name)), None)


def _chance_of_so_few_falls(values: Floats, falls: int) -> float:
    """If these were new cases, noise alone would make some steps fall."""
    level = np.maximum((values[1:] + values[:-1]) / 2, 1)
    spread = np.sqrt(2 * (level + (_EXTRA_NOISE * level) ** 2))
    margins = (np.maximum(np.diff(values), 0) + 0.5) / spread
    expected = -sum(math.log1p(-math.erfc(margin / math.sqrt(2)) / 2) for margin in margins)
    return sum(
        math.exp(k * math.log(expected + 1e-300) - expected - math.lgamma(k + 1))
        for k in range(falls + 1)
    )


def _steady_growth(values: Floats, days: Days) -> Floats | None:
    """The exponential curve through the values, if they grow enough to show one."""
    counts, time = np.maximum(values, 0.5), (days - days[0]) / (days[-1] - days[0])
    if counts[-1] < max(20, 1.5 * counts[0]) or len(counts) < 6:
        return None
    line = np.polyfit(time, np.log(counts), 1, w=np.sqrt(counts / counts.max() + 1e-6))
    return np.asarray(np.exp(np.polyval(line, time).clip(-50, 50)), dtype=float)


def _too_smooth(values: Floats) -> bool:
    """Whether the values bend less from row to row than Poisson noise alone would bend them."""
    counts = np.maximum(values, 0.5)
    bends = np.diff(np.log(counts), 2) ** 2 / (1 / counts[:-2] + 4 / counts[1:-1] + 1 / counts[2:])
    return len(values) >= 10 and bool(bends.mean() < 0.3)


def _uneven(days: Days) -> bool:
    """Totals are reported whenever there is news; new cases keep to a timetable."""
    gaps = np.diff(days)
    changes = (np.abs(gaps[lag:] - gaps[:-lag]) > gaps.min() // 7 for lag in (1, 2, 3, 5))
    off_beat = (changed.mean() > 0.3 for changed in changes if len(changed) >= 4)
    return len(days) >= 8 and (gaps != np.median(gaps)).sum() >= 3 and all(off_beat)
