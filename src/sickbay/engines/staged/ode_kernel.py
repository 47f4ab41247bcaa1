"""Runge-Kutta integration of any staged model, for a batch of parameter sets.

Members of the batch take a lane each and step together, but each has its own time, step and next
output, and no number passes between lanes: a member's result does not depend on its company.
A lane whose member is done takes the next one; with none left, it steps through nan to no end.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled import lanes
from sickbay.compiled.addresses import NOWHERE, Address, call_at
from sickbay.compiled.jit import helper, kernel, routine
from sickbay.compiled.lanes import WIDTH, Lanes, Rows, get, put, where
from sickbay.compiled.references import by_reference
from sickbay.core.expressions import Floats
from sickbay.engines.staged.layout import Indices, Tables, book, carry, size_of
from sickbay.engines.staged.ode_measures import MEET_TRIGGERS, SET_BEDS, SET_FACTORS
from sickbay.engines.staged.ode_work import (
    AIM,
    ERROR,
    FACTOR,
    IDLE,
    SINCE,
    STAGE_TIME,
    STEP,
    STEPS_LEFT,
    STOP,
    TIME,
    UNTIL,
    Crew,
    Sums,
    Work,
)
from sickbay.engines.staged.stages import Batch

RELATIVE_TOLERANCE = 1e-8
ABSOLUTE_TOLERANCE = 1e-8  # people
# The infected are followed however few they are, since their number times the next wave.
_TROUGH_TOLERANCE = 1e-5
_NOBODY = 1e-100


class Patience(NamedTuple):
    """A member is given up when it runs out of steps, or its step becomes hopelessly short."""

    first_steps: float
    steps_a_day: float  # earned as it goes
    shortest_step: float


class Method(NamedTuple):
    """A Butcher tableau whose last row gives the new state, so its slope starts the next step."""

    nodes: Floats
    weights: Floats
    error_weights: Floats  # empty for a fixed step
    step: float  # the fixed step, or the first one to try
    infected: NDArray[np.bool_]  # for each slot
    rounds: int  # steps between two returns to Python, which listens for Ctrl-C
    patience: Patience
    measures: Address = NOWHERE  # from `measures_for`, if the model has any


class Output(NamedTuple):
    times: Floats
    column_of: Indices  # of each slot
    table: Floats  # member, time, column
    ledger: Floats  # without rows, if none is kept
    first_counter: int  # its column


@helper
def _set_drivers(sums: Sums, work: Work) -> None:
    for k in range(len(sums.row)):
        total = lanes.spread(0.0)
        for part in range(sums.bounds[k], sums.bounds[k + 1]):
            total = total + get(work.terms, sums.term[part]) * get(work.trial, sums.slot[part])
        put(work.drivers, sums.row[k], total)
    pools, forces = sums.pools, sums.routes * sums.pools
    for route in range(sums.routes):
        first = sums.first_force + route * pools
        for other in range(pools):
            # An emptied pool exerts no force, and divides nothing by zero.
            present = lanes.larger(
                get(work.drivers, sums.first_force + 2 * forces + other), _NOBODY
            )
            met = get(work.clock, FACTOR) * get(work.drivers, first + forces + other) / present
            for pool in range(pools):
                so_far = get(work.drivers, first + pool) if other else lanes.spread(0.0)
                contacts = get(work.mixing, pool * pools + other)
                put(work.drivers, first + pool, so_far + contacts * met)


@helper
def _add(rows: Rows, row: int, amount: Lanes) -> None:
    put(rows, row, get(rows, row) + amount)


@helper
def _add_doses(tables: Tables, sums: Sums, work: Work) -> None:
    for k in range(len(tables.doses)):
        dose = tables.doses[k]
        level = get(work.trial, tables.reservoirs[dose.reservoir].slot)
        force = get(work.clock, FACTOR) * get(work.terms, dose.term) * level
        for pool in range(sums.pools):
            _add(work.drivers, sums.first_force + dose.route * sums.pools + pool, force)


@helper
def _set_slopes(tables: Tables, work: Work, stage: int) -> None:
    """From the states in `trial`, once the drivers are set."""
    flows, outside = tables.flows, len(work.state) - 1
    first = stage * len(work.state)
    for slot in range(len(work.state)):
        put(work.slopes, first + slot, 0.0)
    for move in range(len(work.rates)):
        source = flows.source[move]
        flux = get(work.rates, move) * get(work.trial, source)
        flux = flux * get(work.drivers, flows.driver[move])
        _add(work.slopes, first + source, 0.0 - flux)
        _add(work.slopes, first + flows.target[move], flux)
        for k in range(flows.counters.shape[1]):
            if flows.counters[move, k] == outside:
                break
            _add(work.slopes, first + flows.counters[move, k], flux)
    for k in range(len(tables.accruals)):
        accrual = tables.accruals[k]
        gain = get(work.terms, accrual.term) * get(work.trial, accrual.state)
        _add(work.slopes, first + accrual.slot, gain)
    for k in range(len(tables.reservoirs)):
        reservoir = tables.reservoirs[k]
        loss = get(work.terms, reservoir.decay) * get(work.trial, reservoir.slot)
        _add(work.slopes, first + reservoir.slot, 0.0 - loss)


@helper
def _blend(slopes: Rows, slots: int, slot: int, weights: Floats, stages: int) -> Lanes:
    blended = lanes.spread(0.0)
    for stage in range(stages):
        blended = blended + weights[stage] * get(slopes, stage * slots + slot)
    return blended


@helper
def _squared_error(method: Method, work: Work, taken: Lanes) -> Lanes:
    """In multiples of the tolerance: the mean over slots, or that of the infected if larger."""
    slots = len(work.state)
    squares = infected_error = infected_before = infected_most = lanes.spread(0.0)
    for slot in range(slots - 1):
        error = taken * _blend(work.slopes, slots, slot, method.error_weights, len(method.nodes))
        before = lanes.magnitude(get(work.state, slot))
        size = lanes.larger(before, lanes.magnitude(get(work.trial, slot)))
        if method.infected[slot]:
            infected_error = infected_error + lanes.magnitude(error)
            infected_before, infected_most = infected_before + before, infected_most + size
        error = error / (ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * size)
        squares = squares + error * error
    error = infected_error / (_NOBODY + _TROUGH_TOLERANCE * infected_most)
    # No step is short enough to follow a rise from nothing to a share of itself.
    error = where(infected_most > 1000.0 * infected_before, 0.0, error)
    return lanes.larger(error * error, squares / float(slots))


@helper
def _next_step(step: Lanes, taken: Lanes, squared_error: Lanes) -> Lanes:
    # The error to the power 3/16, for the usual 1/5: square roots are vector instructions.
    root = lanes.sqrt(lanes.sqrt(lanes.sqrt(lanes.sqrt(squared_error))))
    change = lanes.smaller(lanes.larger(0.9 / (root * lanes.sqrt(root)), 0.2), 5.0)
    return where(change > 1.0, lanes.larger(taken * change, step), taken * change)


@helper
def _judge(method: Method, work: Work, taken: Lanes) -> None:
    clock, error = work.clock, lanes.spread(0.0)
    if len(method.error_weights):
        error = _squared_error(method, work, taken)
        put(clock, STEP, _next_step(get(clock, STEP), taken, error))
    put(clock, ERROR, error)


@helper
def _settle(method: Method, work: Work, taken: Lanes, reached: Lanes) -> None:
    """Make `trial` the state in the lanes where it is accurate enough."""
    clock, slots = work.clock, len(work.state)
    accepted, last = get(clock, ERROR) <= 1.0, (len(method.nodes) - 1) * slots
    put(clock, TIME, where(accepted, reached, get(clock, TIME)))
    earned = where(accepted, taken * method.patience.steps_a_day, 0.0)
    put(clock, STEPS_LEFT, get(clock, STEPS_LEFT) + earned - where(taken > 0.0, 1.0, 0.0))
    for slot in range(slots - 1):
        put(work.state, slot, where(accepted, get(work.trial, slot), get(work.state, slot)))
        slope = where(accepted, get(work.slopes, last + slot), get(work.slopes, slot))
        put(work.slopes, slot, slope)


@routine
def _advance(
    tables: Tables,
    sums: Sums,
    batch: Batch,
    method: Method,
    work: Work,
    crew: Crew,
    rounds: int,
) -> int:
    """Step until some lane reaches its stop or fails; return how many of `rounds` are left."""
    clock, slots, stages = work.clock, len(work.state), len(method.nodes)
    timetable, measures = tables.timetable, method.measures
    given = tables, sums, batch, work, crew
    for done in range(rounds):
        # Equal steps to the next output or break, so that the last lands on it exactly.
        time, stop = get(clock, TIME), get(clock, STOP)
        remaining = lanes.larger(lanes.ceil((stop - time) / get(clock, STEP) - 1e-9), 1.0)
        taken = (stop - time) / remaining
        for stage in range(1, stages):
            for slot in range(sums.moving if stage < stages - 1 else slots - 1):
                change = _blend(work.slopes, slots, slot, method.weights[stage], stage)
                put(work.trial, slot, get(work.state, slot) + taken * change)
            if batch.varies or (done == 0 and stage == 1 and len(timetable.scalings)):
                put(clock, STAGE_TIME, time + taken * method.nodes[stage])
                call_at(measures, (SET_FACTORS, *given))
            if len(timetable.wards):
                call_at(measures, (SET_BEDS, *given))
            _set_drivers(sums, work)
            _add_doses(tables, sums, work)
            _set_slopes(tables, work, stage)
        reached, met = where(remaining > 1.0, time + taken, stop), False
        _judge(method, work, taken)
        if len(timetable.triggers):
            put(clock, STAGE_TIME, reached)
            met = call_at(measures, (MEET_TRIGGERS, *given))
        _settle(method, work, taken, reached)
        if (
            met
            or lanes.any_of(stop <= get(clock, TIME))
            or lanes.any_of(get(clock, STEP) <= method.patience.shortest_step)
            or lanes.any_of(get(clock, STEPS_LEFT) <= 0.0)
        ):
            return rounds - done - 1
    return 0


@helper
def _board(method: Method, mixing: Floats, work: Work, crew: Crew, lane: int) -> bool:
    """Give `lane` to the next member that waits, if any does, with nobody placed yet."""
    clock, member, pools = work.clock, crew.waiting[0], mixing.shape[1]
    clock[TIME, lane], clock[SINCE, lane], clock[STOP, lane] = 0.0, -1.0, math.inf
    clock[STEP, lane], clock[STEPS_LEFT, lane] = method.step, method.patience.first_steps
    clock[UNTIL, lane], clock[AIM, lane], clock[FACTOR, lane] = 0.0, 0.0, 1.0
    if member == crew.waiting[1]:
        return False
    crew.waiting[0] += 1
    crew.member[lane], crew.row[lane] = member, 0
    for slot in range(len(work.state) - 1):
        work.state[slot, lane] = work.slopes[slot, lane] = 0.0
    for pool in range(pools):
        for other in range(pools):
            work.mixing[pool * pools + other, lane] = mixing[member, pool, other]
    return True


@helper
def _place(tables: Tables, terms: Floats, work: Work, lane: int) -> None:
    state, placing = work.state[:, lane], tables.timetable.pulses[-1]
    for k in range(len(terms)):
        work.terms[k, lane] = terms[k]
    for move in range(placing.first_move, placing.stop_move):
        carry(tables.at_once, move, size_of(tables.at_once, move, terms), state, work.earlier)
    work.state[-1, lane] = 1.0


@helper
def _pass_break(
    tables: Tables, sums: Sums, batch: Batch, method: Method, work: Work, crew: Crew, lane: int
) -> bool:
    """False if the lane has none now. Without measures, the one break is the placing of people."""
    if work.clock[SINCE, lane] < 0:
        _place(tables, batch.terms[crew.member[lane]], work, lane)
    if method.measures == NOWHERE:
        work.clock[UNTIL, lane] = math.inf
    elif not call_at(method.measures, (lane, tables, sums, batch, work, crew)):
        return False
    for move in range(len(work.rates)):
        work.rates[move, lane] = size_of(tables.flows, move, work.terms[:, lane])
    return True


@helper
def _record(output: Output, adaptive: bool, work: Work, crew: Crew, lane: int) -> bool:
    """Fill the rows that are due. False if the counts have run away."""
    total, time = 0.0, work.clock[TIME, lane]
    while crew.row[lane] < len(output.times) and output.times[crew.row[lane]] <= time:
        row = output.table[crew.member[lane], crew.row[lane]]
        for slot in range(len(output.column_of)):
            row[output.column_of[slot]] += work.state[slot, lane]
            total += work.state[slot, lane]
        # Errors within the tolerance must not show as counts below zero, or totals that fall.
        earlier = output.table[crew.member[lane], max(crew.row[lane] - 1, 0)]
        for column in range(len(row) if adaptive else 0):
            row[column] = max(row[column], earlier[column] if column >= output.first_counter else 0)
        crew.row[lane] += 1
    return math.isfinite(total)


@helper
def _give_up(table: Floats) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = math.nan


@kernel
def integrate(
    tables: Tables, sums: Sums, batch: Batch, method: Method, work: Work, crew: Crew, output: Output
) -> bool:
    """Go on for up to `method.rounds` steps, and say whether the crew has work left."""
    model = by_reference(tables), by_reference(sums), by_reference(batch), by_reference(method)
    return _integrate(*model, by_reference(work), by_reference(crew), by_reference(output))


@routine
def _integrate(
    tables: Tables, sums: Sums, batch: Batch, method: Method, work: Work, crew: Crew, output: Output
) -> bool:
    clock, times = work.clock, output.times
    left, shortest = method.rounds, method.patience.shortest_step
    adaptive = len(method.error_weights) > 0
    while left > 0:
        busy = False
        for lane in range(WIDTH):
            while crew.member[lane] != IDLE or _board(method, batch.mixing, work, crew, lane):
                member, time = crew.member[lane], clock[TIME, lane]
                due = clock[UNTIL, lane]
                if time < clock[AIM, lane] < due:
                    due = clock[AIM, lane]
                watched = clock[UNTIL, lane] <= time or len(tables.timetable.triggers) > 0
                if (
                    batch.valid[member]
                    and watched
                    and _pass_break(tables, sums, batch, method, work, crew, lane)
                ):
                    due = time  # a step of no length finds the slopes to go on from
                sound = clock[STEPS_LEFT, lane] > 0 and clock[STEP, lane] > shortest
                if not (
                    sound and batch.valid[member] and _record(output, adaptive, work, crew, lane)
                ):
                    _give_up(output.table[member])
                elif crew.row[lane] < len(times):
                    clock[STOP, lane], busy = min(times[crew.row[lane]], due), True
                    break
                elif len(output.ledger):
                    book(tables, work.diary[:, lane], work.state[:, lane], output.ledger[member])
                crew.member[lane] = IDLE
        if not busy:
            return False
        left = _advance(tables, sums, batch, method, work, crew, left)
    return True
