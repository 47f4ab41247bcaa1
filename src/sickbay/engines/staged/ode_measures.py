"""What interventions do on the `ode` engine. It is compiled when a model first has one.

Most studies only change rates on given days, and need not wait for triggers, beds and rounds.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled.addresses import Address, address_of
from sickbay.compiled.jit import helper, kernel, routine, signed
from sickbay.compiled.lanes import WIDTH, Rows
from sickbay.compiled.references import by_reference
from sickbay.core.expressions import Floats
from sickbay.engines.job import Records
from sickbay.engines.staged import timetable as schedule
from sickbay.engines.staged.layout import Tables, carry, size_of
from sickbay.engines.staged.ode_work import (
    AIM,
    ERROR,
    FACTOR,
    IDLE,
    SINCE,
    STAGE_TIME,
    TIME,
    UNTIL,
    Crew,
    Sums,
    Work,
)
from sickbay.engines.staged.stages import Batch
from sickbay.engines.staged.timetable import NONE, Lane, Timetable

# What the kernel may ask for in all lanes. A lane's own number asks to pass its breaks.
SET_FACTORS, SET_BEDS, MEET_TRIGGERS = map(signed, range(-3, 0))
_LAST_BEDS = 1e-3  # of very many, which fill gradually as the last one of a few does


@helper
def _lane(batch: Batch, work: Work, vector: Rows, member: int, lane: int) -> Lane:
    return Lane(batch.timing[member], work.diary[:, lane], vector[:, lane])


@helper
def _set_beds(
    tables: Tables, sums: Sums, batch: Batch, work: Work, members: NDArray[np.int64]
) -> None:
    timetable = tables.timetable
    for lane in range(WIDTH):
        if members[lane] == IDLE:
            continue
        run, terms = _lane(batch, work, work.trial, members[lane], lane), work.terms[:, lane]
        for index in range(len(timetable.wards)):
            ward = timetable.wards[index]
            last_beds = max(1.0, _LAST_BEDS * run.timing[ward.capacity])
            terms[ward.free_term] = min(schedule.free_beds(timetable, ward, run) / last_beds, 1.0)
            terms[ward.full_term] = 1 - terms[ward.free_term]
        for move in sums.gated:
            work.rates[move, lane] = size_of(tables.flows, move, terms)


@helper
def _set_factors(
    timetable: Timetable, batch: Batch, work: Work, members: NDArray[np.int64]
) -> None:
    clock = work.clock
    for lane in range(WIDTH):
        if members[lane] != IDLE:
            timing, diary = batch.timing[members[lane]], work.diary[:, lane]
            time, since = clock[STAGE_TIME, lane], clock[SINCE, lane]
            clock[FACTOR, lane] = schedule.transmission_factor(
                timetable, timing, diary, time, since
            )


@helper
def _meets_a_trigger(
    timetable: Timetable, batch: Batch, work: Work, members: NDArray[np.int64]
) -> bool:
    """Whether a step reaches a trigger's level. One that passes it is refused, and aimed short."""
    clock, met = work.clock, False
    for lane in range(WIDTH):
        if members[lane] == IDLE or not clock[ERROR, lane] <= 1:
            continue
        before = _lane(batch, work, work.state, members[lane], lane)
        after = _lane(batch, work, work.trial, members[lane], lane)
        part = 1.0
        for index in range(len(timetable.triggers)):
            beyond = schedule.excess(timetable, timetable.triggers[index], after)
            met |= beyond >= -1
            if beyond > 1:
                short = -schedule.excess(timetable, timetable.triggers[index], before)
                part = min(part, short / (short + beyond))
        time, reached = clock[TIME, lane], clock[STAGE_TIME, lane]
        aim = time + part * (reached - time)
        if part < 1 and time < aim < reached:
            clock[AIM, lane], clock[ERROR, lane] = aim, math.inf
    return met


@routine
def _move_at_once(tables: Tables, pulse: Records, run: Lane, terms: Floats, work: Work) -> None:
    moves, vector, total = tables.at_once, run.vector, 0.0
    waits = pulse.wait != NONE and run.timing[pulse.wait] > 0
    for move in range(pulse.first_move, pulse.stop_move):
        source = moves.source[move]
        people = min(vector[source], work.earlier[source]) if waits else vector[source]
        work.amounts[move] = size_of(moves, move, terms) * people
        total += work.amounts[move]
    room = schedule.room_in(tables.timetable, pulse, run)
    part = room / total if total > room else 1.0
    if pulse.ward != NONE:
        vector[tables.timetable.turned_away] += (1 - part) * total
    for move in range(pulse.first_move, pulse.stop_move):
        carry(moves, move, part * work.amounts[move], vector, work.earlier)
    vector[len(vector) - 1] = 1.0


@routine
def _reach_break(timetable: Timetable, batch: Batch, work: Work, member: int, lane: int) -> None:
    """Set the terms that hold from now on, and the time until which they do."""
    run, time = _lane(batch, work, work.state, member, lane), work.clock[TIME, lane]
    if work.clock[SINCE, lane] < 0:
        schedule.open_diary(timetable, run)
    schedule.set_terms(timetable, batch.terms[member], run.diary, time, work.terms[:, lane])
    work.clock[SINCE, lane] = time
    work.clock[UNTIL, lane] = schedule.next_break(timetable, run, time)


@routine
def _keep_dates(
    task: int, tables: Tables, sums: Sums, batch: Batch, work: Work, crew: Crew
) -> bool:
    """`_attend`, for a timetable without triggers, beds or rounds."""
    if task == SET_FACTORS:
        _set_factors(tables.timetable, batch, work, crew.member)
    else:
        _reach_break(tables.timetable, batch, work, crew.member[task], task)
    return True


@helper
def _pass_break(tables: Tables, batch: Batch, work: Work, member: int, lane: int) -> bool:
    """Carry out all that is due by now. False if nothing is."""
    timetable, time = tables.timetable, work.clock[TIME, lane]
    run = _lane(batch, work, work.state, member, lane)
    if time < work.clock[UNTIL, lane] and not schedule.watch(timetable, run, time):
        return False
    for slot in range(len(run.vector)):  # those just placed have not been there earlier
        work.earlier[slot] = run.vector[slot] if work.clock[SINCE, lane] >= 0 else 0.0
    _reach_break(timetable, batch, work, member, lane)
    while True:
        schedule.watch(timetable, run, time)
        first, stop, _ = schedule.take_round(timetable, run, time)
        if first == stop:
            break
        for pulse in range(first, stop):
            _move_at_once(tables, timetable.pulses[pulse], run, work.terms[:, lane], work)
    _reach_break(timetable, batch, work, member, lane)  # triggers and rounds change the diary
    return True


@routine
def _attend(task: int, tables: Tables, sums: Sums, batch: Batch, work: Work, crew: Crew) -> bool:
    """True if a step meets a trigger, or if a lane had a break to pass."""
    if task == MEET_TRIGGERS:
        return _meets_a_trigger(tables.timetable, batch, work, crew.member)
    if task == SET_FACTORS:
        _set_factors(tables.timetable, batch, work, crew.member)
    elif task == SET_BEDS:
        _set_beds(tables, sums, batch, work, crew.member)
    else:
        return _pass_break(tables, batch, work, crew.member[task], task)
    return False


@kernel
def _dates_for(tables: Tables, sums: Sums, batch: Batch, work: Work, crew: Crew) -> Address:
    model = by_reference(tables), by_reference(sums), by_reference(batch)
    return address_of(_keep_dates, (SET_BEDS, *model, by_reference(work), by_reference(crew)))


@kernel
def _all_for(tables: Tables, sums: Sums, batch: Batch, work: Work, crew: Crew) -> Address:
    model = by_reference(tables), by_reference(sums), by_reference(batch)
    return address_of(_attend, (SET_BEDS, *model, by_reference(work), by_reference(crew)))


def measures_for(tables: Tables, sums: Sums, batch: Batch, work: Work, crew: Crew) -> Address:
    """What `integrate` calls to have them attended to."""
    timetable = tables.timetable
    dated = not (len(timetable.triggers) or len(timetable.wards) or len(timetable.rounds))
    return (_dates_for if dated else _all_for)(tables, sums, batch, work, crew)
