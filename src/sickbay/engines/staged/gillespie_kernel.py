"""Gillespie's direct method for any staged model, with thinning where transmission varies.

Event n of a run always takes the same random numbers, and a break in the schedule takes none, so
two scenarios stay identical until they really differ.

Each event of a run waits on the one before, which leaves the processor idle. So runs take a lane
each and step together. No number passes between lanes: a run does not depend on its company.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled import lanes
from sickbay.compiled.draws import child, children, exponential, run_key, uniform
from sickbay.compiled.jit import helper, kernel, routine, signed, unsigned
from sickbay.compiled.lane_math import fractions, log
from sickbay.compiled.lanes import Lanes, Rows, get, put, where
from sickbay.compiled.references import by_reference
from sickbay.core.expressions import Floats
from sickbay.engines.job import MAX_EVENTS, Chunk, Records
from sickbay.engines.output.paths import INVALID
from sickbay.engines.staged.channels import Channels
from sickbay.engines.staged.gillespie_lane import (
    PICKS,
    STREAMS,
    WAITS,
    Setup,
    Workspace,
    level_at,
    pass_breaks,
    react,
    set_rates,
    view_of,
)
from sickbay.engines.staged.layout import book
from sickbay.engines.staged.timetable import NONE, transmission_factor

_BETWEEN_CHECKS = 1 << 14
_LARGEST = float(np.finfo(float).max)
_CHANGES_FOR_A_LANE = 6  # so many, made in all lanes at once, cost what one lane's event does
_FEW_MOVES = 16  # with these, trying every channel is quicker than guessing which to skip
_THINNING, _PERSON, _BRANCH, _NEXT_WAIT = map(unsigned, range(4))  # an event's random numbers
IDLE = -1

# The rows of `Workspace.clock`. The hazard is what must build up before the next event, the
# stop is the next output or break, or -1 in an idle lane, and the key gives the event its draws.
TIME, STOP, HAZARD, ARRIVAL, CHANNEL, MOVE, EVENTS, KEY = range(CLOCK_ROWS := 8)


class Task(NamedTuple):
    setup: Setup
    chunk: Chunk
    times: Floats
    table: NDArray[np.int32]
    resumed: Floats  # each member's vector and diary at the first time; no rows to begin at t = 0


@helper
def _add_up_rates(channels: Records, rates: Rows, vector: Rows, cumulative: Rows) -> Lanes:
    total = lanes.spread(0.0)
    for index in range(len(channels)):
        channel = channels[index]
        rate = get(rates, index) * get(vector, channel.people)
        total = total + rate * get(vector, channel.partners)
        put(cumulative, index, total)
    return total


@helper
def _draw(work: Workspace, number: int) -> Lanes:
    """The event's key is read from memory, or the compiler would draw for models that need not."""
    return fractions(children(lanes.raw_bits(get(work.clock, KEY)), number))


@helper
def _pick_branches(model: Channels, origin: Records, work: Workspace) -> Lanes:
    """Where rounding leaves the shares short of 1, the last that has any takes the rest."""
    lot, chosen = _draw(work, _BRANCH), lanes.spread(float(origin.first_move))
    factors = model.branches.terms
    for move in range(origin.first_move, origin.stop_move):
        share = lanes.spread(1.0)
        for factor in range(factors.shape[1]):
            share = share * get(work.terms, factors[move, factor])
        chosen = where(where(share > 0.0, 0.0 - lot, 1.0) <= 0.0, float(move), chosen)
        lot = lot - share
    return chosen


@helper
def _pick_people(model: Channels, channel: Records, work: Workspace) -> Lanes:
    """The move of one of the channel's people, as if it had an event in every lane."""
    origins, vector = model.origins, work.vector
    person = _draw(work, _PERSON) * get(vector, channel.people)
    passed = chosen = lanes.spread(0.0)
    for index in range(channel.first_origin, channel.stop_origin):
        origin = origins[index]
        own = lanes.spread(float(origin.first_move))
        if origin.stop_move - origin.first_move > 1:
            own = _pick_branches(model, origin, work)
        chosen = where(passed <= person, own, chosen)
        passed = passed + get(vector, origin.state)
    return chosen


@helper
def _pick_moves(model: Channels, work: Workspace, lot: Lanes) -> Lanes:
    """`lot` lies below the total rate, or below 0 for no move."""
    channels, cumulative = model.channels, work.cumulative
    moves = picked = lanes.spread(float(NONE))
    before = lanes.spread(0.0)
    for index in range(len(channels)):
        channel, reached, through = channels[index], before <= lot, get(cumulative, index)
        if channel.only_move >= 0:
            moves = where(reached, float(channel.only_move), moves)
        elif len(model.changes) <= _FEW_MOVES or lanes.any_of(
            through > where(reached, lot, math.inf)
        ):
            moves = where(reached, _pick_people(model, channel, work), moves)
        picked, before = where(reached, float(index), picked), through
    put(work.clock, CHANNEL, picked)
    return moves


@routine
def _thin_out(setup: Setup, work: Workspace) -> None:
    """Infections come at a bound on their rate. Take back the share by which that is too high."""
    model, clock = setup.model, work.clock
    for lane in range(len(work.runs)):
        if clock[MOVE, lane] == NONE:
            continue
        channel = model.channels[unsigned(int(clock[CHANNEL, lane]))]
        if not (channel.contagious and (setup.batch.varies or channel.reservoir != NONE)):
            continue
        run, time = work.runs[lane], clock[ARRIVAL, lane]
        factor = run.ceiling
        if setup.batch.varies:
            timetable, timing = setup.tables.timetable, setup.batch.timing[run.member]
            factor = transmission_factor(timetable, timing, work.diary[:, lane], time, run.since)
        if channel.reservoir != NONE:
            level = level_at(model.reservoirs[channel.reservoir], view_of(work, lane), time)
            factor *= level / work.vector[channel.partners, lane]
        key = child(work.keys[PICKS, lane], int(clock[EVENTS, lane]))
        if uniform(children(key, _THINNING)) * run.ceiling >= factor:
            clock[MOVE, lane] = NONE


@helper
def _move_together(changes: Records, vector: Rows, moves: Lanes) -> None:
    """Every move in every lane, once or not at all."""
    for move in range(len(changes)):
        times = where(lanes.magnitude(moves - float(move)) <= 0.0, 1.0, 0.0)
        for k in range(changes.shape[1]):
            change = changes[move, k]
            if not change.amount:
                break
            put(vector, change.slot, get(vector, change.slot) + times * change.amount)


@helper
def _move_apart(changes: Records, vector: Rows, clock: Rows, runs: int) -> None:
    for lane in range(runs):
        move = int(clock[MOVE, lane])
        for k in range(changes.shape[1] if move >= 0 else 0):
            change = changes[unsigned(move), k]
            vector[change.slot, lane] += change.amount


@routine
def _respond(setup: Setup, work: Workspace) -> None:
    """To each lane's event. If it fires a trigger, there is a break at once."""
    model, clock = setup.model, work.clock
    for lane in range(len(work.runs)):
        run, move, time = work.runs[lane], int(clock[MOVE, lane]), clock[ARRIVAL, lane]
        if move != NONE and model.resizes[unsigned(move)]:
            mixing = setup.batch.mixing[run.member]
            set_rates(model.channels, mixing, run.ceiling, view_of(work, lane))
        reacts = model.reacts and clock[CHANNEL, lane] != NONE
        if reacts and react(setup, run, time, view_of(work, lane)):
            run.until = clock[STOP, lane] = time
            run.newcomer = NONE if move == NONE else setup.tables.flows.target[move]


@helper
def advance(setup: Setup, work: Workspace) -> None:
    """Step until some lane's next event lies past its stop, or it is time to check on them all."""
    model, clock, vector, stop = setup.model, work.clock, work.vector, get(work.clock, STOP)
    time, events = get(clock, TIME), get(clock, EVENTS)
    picks, numbers, busy = lanes.get_bits(work.keys, PICKS), lanes.as_bits(events), stop > -1.0
    thins = setup.batch.varies or len(model.reservoirs) > 0
    together = model.change_count <= _CHANGES_FOR_A_LANE * len(work.runs)
    keys = children(picks, numbers)
    for steps_left in range(_BETWEEN_CHECKS, -1, -1):
        total = _add_up_rates(model.channels, work.rates, vector, work.cumulative)
        arrival = where(total <= _LARGEST, time + get(clock, HAZARD) / total, math.inf)
        put(clock, ARRIVAL, arrival)
        if not steps_left:
            put(clock, STOP, where(busy, 0.0, stop))  # so that every run is looked at
        if not steps_left or lanes.any_of(where(stop > arrival, -1.0, stop) > -1.0):
            break
        if model.isolated != NONE:
            days = where(busy, get(vector, model.isolated) * (arrival - time), 0.0)
            put(vector, model.isolated_days, get(vector, model.isolated_days) + days)
        put(clock, KEY, lanes.from_raw_bits(keys))
        lot = where(busy, fractions(keys) * total, -1.0)
        put(clock, HAZARD, 0.0 - log(1.0 - fractions(children(keys, _NEXT_WAIT))))
        numbers = numbers + unsigned(1)
        keys = children(picks, numbers)
        moves = _pick_moves(model, work, lot)
        put(clock, MOVE, moves)
        if thins:
            _thin_out(setup, work)
            moves = get(clock, MOVE)
        if together:
            _move_together(model.changes, vector, moves)
        else:
            _move_apart(model.changes, vector, clock, len(work.runs))
        if model.responds:
            _respond(setup, work)
            stop = get(clock, STOP)
        time, events = arrival, events + 1.0
        put(clock, EVENTS, events)
    put(clock, TIME, time)


@helper
def _resume(state: Floats, work: Workspace, lane: int) -> None:
    slots = len(work.vector)
    for slot in range(slots):
        work.vector[slot, lane] = state[slot]
    for row in range(len(work.diary)):
        work.diary[row, lane] = state[slots + row]


@helper
def _board(task: Task, work: Workspace, lane: int, index: int) -> int:
    """Give `lane` to the first run from `index` on that can be run, and return the one after."""
    run, clock, chunk = work.runs[lane], work.clock, task.chunk
    run.index, clock[STOP, lane] = IDLE, -1.0
    while index < len(chunk.runs) and run.index == IDLE:
        if task.setup.batch.valid[chunk.members[index]] and not chunk.stop[0]:
            run.index, run.member = index, chunk.members[index]
            run.row, run.since, run.until, run.newcomer = 0, -1.0, 0.0, NONE
            for stream in range(STREAMS):
                work.keys[stream, lane] = child(run_key(chunk.seed, chunk.runs[index]), stream)
            clock[TIME, lane] = clock[EVENTS, lane] = 0.0
            if len(task.resumed):
                _resume(task.resumed[run.member], work, lane)
                run.since = run.until = clock[TIME, lane] = task.times[0]
            clock[HAZARD, lane] = exponential(child(work.keys[WAITS, lane], signed(0)))
        else:
            task.table[index] = INVALID
        index += 1
    return index


@helper
def _wait(task: Task, work: Workspace, lane: int) -> bool:
    """Fill the rows before the next event, and go up to any break. False if the run is over."""
    run, clock, times, model = work.runs[lane], work.clock, task.times, task.setup.model
    columns, vector = model.column_of, work.vector[:, lane]
    total, arrival = work.cumulative[-1, lane], clock[ARRIVAL, lane]
    if not total < math.inf or clock[EVENTS, lane] > MAX_EVENTS or task.chunk.stop[0]:
        task.table[run.index] = INVALID
        return False
    while run.row < len(times) and times[run.row] < run.until and not times[run.row] > arrival:
        counts = task.table[run.index, run.row]
        for slot in range(len(columns)):
            counts[columns[slot]] += np.int32(vector[slot])
        run.row += 1
    over = run.row == len(times)
    if model.isolated != NONE and (over or not arrival < run.until):
        days = min(run.until, times[-1]) - clock[TIME, lane]
        vector[model.isolated_days] += vector[model.isolated] * days
    if over:
        book(task.setup.tables, work.diary[:, lane], vector, task.chunk.ledger[run.index])
    elif not arrival < run.until:
        spent = (run.until - clock[TIME, lane]) * total
        clock[TIME, lane], clock[HAZARD, lane] = run.until, max(0.0, clock[HAZARD, lane] - spent)
    return not over


@kernel
def run_chunk(task: Task, work: Workspace) -> None:
    _run_all(by_reference(task), by_reference(work))


@routine
def _run_all(task: Task, work: Workspace) -> None:
    clock, waiting, busy = work.clock, signed(0), True
    put(clock, STOP, -1.0)
    for lane in range(len(work.runs)):
        work.runs[lane].index = IDLE
    while busy:
        busy = False
        for lane in range(len(work.runs)):
            run = work.runs[lane]
            if clock[ARRIVAL, lane] < clock[STOP, lane]:
                busy = True
                continue
            if run.index == IDLE or not _wait(task, work, lane):
                waiting = _board(task, work, lane, waiting)
            if run.index != IDLE:
                if clock[TIME, lane] == run.until:
                    pass_breaks(task.setup, run, clock[TIME, lane], view_of(work, lane))
                clock[STOP, lane], busy = min(task.times[run.row], run.until), True
        if busy:
            advance(task.setup, work)
