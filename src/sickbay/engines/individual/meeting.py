"""Whom a contact reaches: anyone, someone in a group, a neighbour, or someone in a layer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sickbay.compiled.draws import Key, below, child, uniform
from sickbay.compiled.jit import helper, routine, signed, unsigned
from sickbay.core.expressions import Floats
from sickbay.engines.individual.rules import PRESENT
from sickbay.engines.individual.time_grid import Grid, first_from, grid_of
from sickbay.engines.job import Records
from sickbay.population.graph import Network
from sickbay.population.layers import Layers

NOBODY = NO_LAYER = signed(-1)  # a plain -1 is a type of its own, for which helpers compile again
FREELY, ON_NETWORK, IN_LAYERS = range(3)
_WEEK = 7.0
_FIRST_REDRAW = 8  # a contact's earlier streams serve its other choices


class Circles(NamedTuple):
    """Lists of people: each person's neighbours, or each group of each layer."""

    kind: int
    bounds: NDArray[np.int64]
    members: NDArray[np.int32]
    cumulative: Floats  # the edges' weights added up, from 0; empty where all are 1
    circle_of: NDArray[np.int32]  # layer, person
    layer_weights: Floats  # segment of the week, layer; 0 while it is not active
    week: Grid  # the ends of the segments


def circles_of(contacts: Network | Layers | None) -> Circles:
    free = Circles(
        FREELY,
        np.zeros(1, np.int64),
        np.zeros(0, np.int32),
        np.zeros(0),
        np.zeros((0, 0), np.int32),
        np.zeros((0, 0)),
        grid_of(np.array([_WEEK])),
    )
    if contacts is None:
        return free
    if isinstance(contacts, Network):
        weights = contacts.weights
        # One layout for every source of a network, or the kernel would compile again.
        return free._replace(
            kind=ON_NETWORK,
            bounds=np.require(contacts.indptr, np.int64, ["C", "W"]),
            members=np.require(contacts.indices, np.int32, ["C", "W"]),
            cumulative=free.cumulative if weights is None else np.append(0.0, weights.cumsum()),
        )
    sizes = [np.diff(bounds) for bounds in contacts.indptr]
    earlier = np.cumsum([0, *map(len, sizes[:-1])])[:, None]
    return free._replace(
        kind=IN_LAYERS,
        bounds=np.append(0, np.concatenate(sizes).cumsum()).astype(np.int64),
        members=np.concatenate(contacts.members).astype(np.int32),
        circle_of=np.where(contacts.group_of < 0, -1, contacts.group_of + earlier).astype(np.int32),
        layer_weights=np.ascontiguousarray(contacts.active * contacts.weights, float),
        week=grid_of(np.append(contacts.breaks[1:-1], _WEEK)),
    )


@helper
def strength(circles: Circles, person: int) -> float:
    """The total weight of a person's edges."""
    first, stop = circles.bounds[person], circles.bounds[person + 1]
    if len(circles.cumulative):
        return float(circles.cumulative[stop] - circles.cumulative[first])
    return float(stop - first)


@helper
def neighbour(circles: Circles, person: int, key: Key) -> int:
    """One in proportion to weight, so that a case's edges are never gone through."""
    first, stop = circles.bounds[person], circles.bounds[person + 1]
    if first == stop:
        return NOBODY
    if not len(circles.cumulative):
        return signed(circles.members[unsigned(first + below(key, stop - first))])
    lot = circles.cumulative[first] + uniform(key) * strength(circles, person)
    while stop - first > 1:
        middle = (first + stop) >> 1
        first, stop = (middle, stop) if circles.cumulative[middle] <= lot else (first, middle)
    return signed(circles.members[first])


@helper
def layer_at(circles: Circles, person: int, time: float, key: Key) -> int:
    """One of the person's layers that are active then, in proportion to weight."""
    in_week = min(max(time - _WEEK * math.floor(time / _WEEK), 0.0), _WEEK)
    segment, total = first_from(circles.week, in_week), 0.0
    for layer in range(len(circles.circle_of)):
        total += circles.layer_weights[segment, layer] * (circles.circle_of[layer, person] >= 0)
    lot, chosen, passed = uniform(key) * total, 0, 0.0
    for layer in range(len(circles.circle_of)):
        passed += circles.layer_weights[segment, layer] * (circles.circle_of[layer, person] >= 0)
        chosen += passed <= lot
    return chosen if chosen < len(circles.circle_of) else NO_LAYER


class Candidates(NamedTuple):
    """`size` people from `first` on: in `members`, passing over `but`; or else by number."""

    first: int
    size: int
    but: int


@helper
def candidate(members: NDArray[np.int32], among: Candidates, rank: int) -> int:
    position = among.first + rank
    if among.but == NOBODY:
        return position
    return signed(members[unsigned(position + (members[unsigned(position)] >= among.but))])


@routine
def someone_present(
    people: Records, compartments: Records, members: NDArray[np.int32], among: Candidates, key: Key
) -> int:
    """For a contact whose first candidate is absent. Where few are left, it looks at them all."""
    for attempt in range(among.size):
        person = candidate(members, among, below(child(key, _FIRST_REDRAW + attempt), among.size))
        if compartments[people[person].compartment].place == PRESENT:
            return person
    chosen, seen = NOBODY, 0
    for rank in range(among.size):
        person = candidate(members, among, rank)
        if compartments[people[person].compartment].place == PRESENT:
            seen += 1
            if below(child(key, _FIRST_REDRAW + among.size + rank), seen) == 0:
                chosen = person
    return chosen
