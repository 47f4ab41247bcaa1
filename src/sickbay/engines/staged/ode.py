"""The `ode` engine: real-valued counts, for a batch of parameter sets at once."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled import lanes
from sickbay.core import memory, parallel
from sickbay.core.errors import Notice, SickbayError
from sickbay.core.expressions import Floats
from sickbay.core.results import rounded
from sickbay.engines.ledger import blank_rows
from sickbay.engines.numbers import Numbers
from sickbay.engines.output.outcomes import Outcomes
from sickbay.engines.output.paths import Paths
from sickbay.engines.staged.layout import Indices, Layout
from sickbay.engines.staged.ode_kernel import Method, Output, Patience, integrate
from sickbay.engines.staged.ode_measures import measures_for
from sickbay.engines.staged.ode_work import CLOCK_ROWS, IDLE, Crew, Sums, Work
from sickbay.engines.staged.stages import Staged
from sickbay.engines.staged.timetable import QUIET

MAX_STEPS = 20_000_000
_FIRST_STEPS = (
    300_000  # the others are earned by progress, so a model that is too stiff fails early
)
_HOPELESS = 1e-4  # of the mean step that `max_steps` allows
# Work is counted in slots and moves stepped, each of which takes some tens of nanoseconds.
_WORK_BETWEEN_RETURNS = 1_000_000
_WORK_FOR_A_THREAD = 100_000
_IDLE_CREW = np.full((2, lanes.WIDTH), IDLE, np.int64)
_STEP_ERROR = 0.02
_DAYS_COMPARED = 2_000
_NO_LEDGER = np.empty((0, 0))

# The rows of each Butcher tableau, from the second stage to the weights of the new state.
_TABLEAUS: dict[str, list[list[float]]] = {
    "euler": [[1]],
    "midpoint": [[1 / 2], [0, 1]],
    "rk4": [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]],
    "rk45": [  # Dormand and Prince
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ],
}
_RK45_ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]


class Ode:
    """`step` is the longest step of `euler`, `midpoint` and `rk4`; `rk45` chooses its own."""

    def __init__(
        self, staged: Staged, solver: str = "rk45", step: float = 0.1, max_steps: int = MAX_STEPS
    ) -> None:
        self.staged = staged
        _refuse_quiet(staged)
        self.warnings = [*staged.warnings, *_doubt_beds(staged)]
        layout, rows = staged.layout, _TABLEAUS[solver]
        weights = np.zeros((len(rows) + 1, len(rows)))
        for stage, row in enumerate(rows, start=1):
            weights[stage, :stage] = row
        self._tableau = weights.sum(axis=1), weights
        self._step = None if solver == "rk45" else float(step)
        self._error_weights = np.array(_RK45_ERROR if solver == "rk45" else [], dtype=float)
        self._max_steps = max_steps
        self._sums = _sums_of(layout)
        self._size = layout.outside + len(layout.tables.flows.source) + layout.pools**2 // 4
        self._infected = np.zeros(layout.outside, dtype=bool)
        compartments, infected = layout.cell_of // layout.groups, set(staged.system.infected)
        self._infected[: len(compartments)] = [c in infected for c in compartments.tolist()]
        self._spare_work: list[Work] = []

    def solve(
        self,
        numbers: Numbers,
        times: Floats,
        threads: int | None = 1,
        *,
        table: Floats | None = None,
        ledger: Floats | None = None,
        stop: NDArray[np.int64] | None = None,
    ) -> Paths:
        """`numbers` come from `Staged.numbers`; `times` ascend from 0 or later.

        The paths are views of `table` and `ledger`, if blank ones are given. Another thread may
        raise the flag in `stop` to cut the work short.
        """
        layout, times = self.staged.layout, np.array(times, dtype=float)
        if table is None:
            table = _new_table(numbers.members, len(times), 2 * layout.cells + layout.groups)
        batch = self.staged.batch(numbers, times[-1])
        if ledger is None and numbers.effects:
            ledger = blank_rows(numbers)
        booked = _NO_LEDGER if ledger is None else ledger
        output = Output(times, layout.column_of, table, booked, layout.cells)
        method = self._method(float(times[-1]))

        def has_work_left(share: tuple[Work, Crew]) -> bool:
            return integrate(layout.tables, self._sums, batch, method, *share, output)

        going = shares = [
            (self._work(batch.terms.shape[1]), _new_crew(*members))
            for members in self._divide(numbers.members, len(times), threads)
        ]
        if numbers.effects:
            measures = measures_for(layout.tables, self._sums, batch, *shares[0])
            method = method._replace(measures=measures)
        while going and (stop is None or not stop[0]):
            left = list(parallel.on_threads(has_work_left, going, len(going)))
            going = list(itertools.compress(going, left))
        self._spare_work += [work for work, _ in shares]
        return Paths.of(table, layout.groups, ledger)

    def doubt_step(self, numbers: Numbers, days: int) -> list[Notice]:
        """On a fixed step whose error shows, beside the solution by rk45."""
        if self._step is None:
            return []
        times = np.linspace(0, days, min(days, _DAYS_COMPARED) + 1)
        own, exact = (
            Outcomes.of(self.staged.system, times, ode.solve(numbers, times))
            for ode in (self, Ode(self.staged, max_steps=_FIRST_STEPS))
        )
        pairs = (own.peak, exact.peak), (own.cases, exact.cases)
        off = any(abs(a[0] - b[0]) > max(0.5, _STEP_ERROR * b[0]) for a, b in pairs)
        if not off and not abs(own.peak_day[0] - exact.peak_day[0]) > max(1, _STEP_ERROR * days):
            return []
        found, right = (
            f"{rounded(each.cases[0])} cases and a peak of {rounded(each.peak[0])} on day "
            f"{each.peak_day[0]:.0f}"
            for each in (own, exact)
        )
        message = (
            f"A `step` of {self._step:g} days is too long for this solver: it gives {found}, where "
            f'the equations give {right}. Shorten `step`, or use solver = "rk45".'
        )
        return [Notice("approximated", message)]

    def _method(self, horizon: float) -> Method:
        limit = self._max_steps // 2  # outputs and breaks add steps of their own
        if self._step is not None and horizon / self._step > limit:
            raise SickbayError(
                f"A `step` of {self._step:g} days makes {horizon / self._step:,.0f} steps; the "
                f"limit is {limit:,}.",
                'Lengthen it, or use solver = "rk45".',
                code="limit",
                key=("simulation", "step"),
            )
        first_steps = min(self._max_steps, _FIRST_STEPS)
        earned = (self._max_steps - first_steps) / max(horizon, 1e-9)
        return Method(
            *self._tableau,
            self._error_weights,
            self._step or 0.1,
            self._infected,
            rounds=1 + _WORK_BETWEEN_RETURNS // self._size,
            patience=Patience(float(first_steps), earned, _HOPELESS * horizon / self._max_steps),
        )

    def _divide(self, members: int, outputs: int, threads: int | None) -> list[tuple[int, int]]:
        """The first member of each thread and the one to stop before."""
        loads = -(-members // lanes.WIDTH)
        worthwhile = min(loads, loads * self._size * (100 + outputs) // _WORK_FOR_A_THREAD)
        if worthwhile < 2:
            return [(0, members)]
        count = min(worthwhile, parallel.thread_count(threads))
        bounds = (min(members, loads * k // count * lanes.WIDTH) for k in range(count + 1))
        return list(itertools.pairwise(bounds))

    def _work(self, terms: int) -> Work:
        """That of an earlier solve will do: a member sets up its lane as it boards."""
        with suppress(IndexError):
            return self._spare_work.pop()
        layout, sums = self.staged.layout, self._sums
        slots, moves = layout.outside + 1, len(layout.tables.flows.source)
        drivers = sums.first_force + (2 * sums.routes + 1) * sums.pools
        slopes = len(self._tableau[0]) * slots
        counts = CLOCK_ROWS, slots, slots, slopes, terms, moves, sums.pools**2, drivers
        amounts = np.empty(len(layout.tables.at_once.source))
        work = Work._make([*lanes.new_rows(*counts, layout.diary_rows), amounts, np.empty(slots)])
        work.state[layout.outside] = work.trial[layout.outside] = work.drivers[0] = 1
        return work


def _new_crew(first: int, stop: int) -> Crew:
    rows = _IDLE_CREW.copy()
    return Crew(rows[0], rows[1], np.array([first, stop], np.int64))


def _new_table(members: int, times: int, columns: int) -> Floats:
    needed = 2 * 8 * members * times * columns  # whoever reads the curves makes copies of them
    memory.require(needed, "Ask for fewer days, or fewer sets of parameters.")
    return np.zeros((members, times, columns))


def _sums_of(layout: Layout) -> Sums:
    meeting, flows, forces = layout.meeting, layout.tables.flows, len(layout.routes) * layout.pools
    first_force = 1 + layout.groups
    loads, drivers = first_force + forces, set(flows.driver.tolist())
    parts: dict[int, list[tuple[int, int]]] = defaultdict(list)  # slots and terms; term 0 is one
    for slot, group in enumerate(meeting.group.tolist()):
        if 1 + group in drivers:  # only births need a group's headcount
            parts[1 + group].append((slot, 0))
    for slot, force, term in _rows(meeting.spreader, meeting.spreader_force, meeting.spreader_term):
        parts[loads + force].append((slot, term))
    for slot, pool in _rows(meeting.present, meeting.pool):
        parts[loads + forces + pool].append((slot, 0))
    bounds = list(itertools.accumulate(map(len, parts.values()), initial=0))
    pairs = list(itertools.chain(*parts.values()))
    wards = layout.tables.timetable.wards
    beds = {*wards["free_term"].tolist(), *wards["full_term"].tolist()}
    gated = [move for move, terms in enumerate(flows.terms.tolist()) if beds.intersection(terms)]
    columns = list(parts), bounds, [slot for slot, _ in pairs], [term for _, term in pairs], gated
    row, ends, slots, terms, moves = (np.array(column, np.uint32) for column in columns)
    # No slope depends on a counter, so those wait for the last stage; but reservoirs lie past them.
    moving = layout.outside if len(layout.tables.reservoirs) else len(layout.states)
    return Sums(
        row, ends, slots, terms, moves, moving, layout.pools, len(layout.routes), first_force
    )


def _rows(*columns: Indices) -> Iterator[tuple[int, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _refuse_quiet(staged: Staged) -> None:
    triggers = staged.layout.tables.timetable.triggers
    for moment in triggers["moment"][triggers["kind"] == QUIET].tolist():
        raise SickbayError(
            "The ode engine has no last case, so it never falls `quiet`.",
            "Use --engine gillespie, or a trigger with `current`.",
            code="engine",
            key=("interventions", moment // 2),
        )


def _doubt_beds(staged: Staged) -> list[Notice]:
    message = (
        "The ode engine turns nobody away until the last bed is filling, though chance fills the "
        "beds sooner. The gillespie and individual engines allow for that."
    )
    return [Notice("approximated", message)] if len(staged.layout.tables.timetable.wards) else []
