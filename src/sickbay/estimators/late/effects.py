"""What the nowcast lets cases and delays depend on, and by how much before it has seen any."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sickbay.estimators.intervals import Array
from sickbay.estimators.late.triangle import Triangle

_KNOT_ROWS = 3
_GROWTH_KEPT = 0.9  # from one row to the next
_CLOSED = -6  # on the days of a pause that has ended, whose cases were left for later days
_EARLY_DELAYS = 3  # rows in which an effect on prompt reports alone fades by a factor of e


class Effect(NamedTuple):
    """Coefficients that are independent normals with one sd, and what each of them adds."""

    design: Array  # by row for cases, or by row and delay for delays; then by coefficient
    sd: float
    learnt: bool = True


@dataclass(frozen=True)
class Reporting:
    """A kind of reporting system. Each number is an expected sd, on a log or logit scale."""

    backlog: bool
    """Whether the cases that a slow day leaves are reported later, rather than never."""
    growth: float  # of the change in the cases' growth rate in a row
    drift: float  # of the lasting change, in three rows, in the pace of all reporting
    prompt: float  # likewise, of prompt reports alone
    cohort_drift: float  # likewise, by the day of the event
    trend: float  # of a steady change in that, over 14 rows
    weekday_by_delay: float
    speedup: float = 0
    """The expected rise, not an sd, in the pace of reporting over 14 rows."""
    level: float = 0.08  # of the lasting change in the cases in a row, beside their growth


OUTBREAK = Reporting(True, 0.03, 0.3, 0, 0.17, 0.5, 0)
"""Reporting that is still being set up: its pace changes fast, and backlogs are cleared."""
EMERGING = replace(OUTBREAK, growth=0.05, speedup=0.4)
"""The same in a young or small outbreak, whose curve turns fast and is only now being noticed."""
LONG_RUNNING = replace(OUTBREAK, growth=0.012, level=0.03)
"""The same where the curve turns slowly, as when generations are weeks apart."""
ROUTINE = Reporting(False, 0.02, 0.15, 0.1, 0, 0, 0.15)
"""Standing surveillance, whose delays have a settled shape."""


def case_effects(triangle: Triangle, reporting: Reporting) -> list[Effect]:
    """On the log of each row's cases."""
    rows = np.arange(len(triangle.ages))
    since = rows[:, None] - rows
    # A change of growth fades, so that a trend is not carried far into rows that are barely seen.
    bends = (1 - _GROWTH_KEPT ** np.maximum(since, 0)) / (1 - _GROWTH_KEPT)
    pace = 1 if triangle.weekdays is not None else 3
    effects = [
        Effect(np.ones((len(rows), 1)), 5, learnt=False),
        Effect(bends[:, :1], 0.2 * pace, learnt=False),
        Effect(bends[:, 1:], reporting.growth * pace),
        Effect((since[:, :-1] > 0).astype(float), reporting.level * pace),
        Effect(np.eye(len(rows)), 0.25),
    ]
    if triangle.weekdays is not None:
        effects.append(Effect(_indicators(triangle.weekdays), 0.1))
    return effects


def delay_effects(triangle: Triangle, reporting: Reporting) -> list[Effect]:
    """On the logit hazard of being reported at each delay, or else on the log of its share."""
    rows, delays = _cells(triangle)
    ages = triangle.ages[rows] - triangle.ages[-1]
    report_days = delays - triangle.ages[rows]  # from the as-of day
    steps = np.arange(1, delays.max() + 1)
    by_report, by_event = _walk_back(-report_days), _walk_back(ages)
    effects = [
        Effect(np.ones((*rows.shape, 1)), 1.5, learnt=False),
        Effect((delays[..., None] >= steps) / np.sqrt(steps), 0.8),
        Effect(_indicators(report_days), 0.25),
        Effect(by_report, reporting.drift),
        Effect(by_report * np.exp(-delays / _EARLY_DELAYS)[..., None], reporting.prompt),
        Effect(by_event, reporting.cohort_drift),
        Effect(ages[..., None] / 14, reporting.trend, learnt=False),
    ]
    if reporting.backlog:
        effects.append(Effect(_indicators(rows), 0.1))
    if triangle.weekdays is not None:
        of_event = triangle.weekdays[rows]
        of_report = (of_event + delays) % 7
        effects += [
            Effect(_indicators(of_report), 0.4),
            Effect(_indicators(of_report + 7 * np.minimum(delays, 7)), reporting.weekday_by_delay),
            Effect(
                _indicators(of_event) * np.exp(-delays / 7)[..., None], reporting.weekday_by_delay
            ),
        ]
    return [effect for effect in effects if effect.sd and effect.design.size]


def usual_scores(triangle: Triangle, reporting: Reporting) -> Array:
    """By row and delay: what the `delay_effects` are added to."""
    rows, delays = _cells(triangle)
    ago = triangle.ages[rows] - delays
    if reporting.backlog:
        usual = -1 - reporting.speedup * np.clip(ago / 14, 0, 2)
    else:
        usual = -4 * (delays / delays.max()) ** 2
    if pause := triangle.pause():
        usual = usual + _CLOSED * ((pause[0] >= ago) & (ago >= pause[1]) & triangle.known)
    return np.asarray(usual)


def _cells(triangle: Triangle) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The row and the delay of each."""
    cells = np.indices(triangle.counts.shape)
    return cells[0], cells[1]


def _indicators(labels: NDArray[np.int64]) -> Array:
    return np.asarray(labels[..., None] == np.unique(labels), dtype=float)


def _walk_back(ago: NDArray[np.int64]) -> Array:
    """The steps of a random walk into the past, which is level from now on."""
    return np.clip((ago[..., None] - np.arange(0, ago.max(), _KNOT_ROWS)) / _KNOT_ROWS, 0, 1)
