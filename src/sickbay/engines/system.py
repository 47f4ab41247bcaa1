"""A model in its population, with parameters and interventions: all that an engine needs."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, assert_never

import numpy as np

from sickbay.core import expressions
from sickbay.core.errors import Key, Notice, SickbayError, nearest, suggest, under
from sickbay.model.effects import (
    DivertBirths,
    Effect,
    HoldContacts,
    MoveInRounds,
    MoveOnEntry,
    Quantity,
    Replace,
    Scale,
    Season,
    isolates_in,
    moves_of,
)
from sickbay.model.flows import Amount, Flow, as_table
from sickbay.model.interventions import NETWORK, AnyIntervention
from sickbay.model.model import Model, Move, reachable
from sickbay.model.parameters import Parameter, Resolver
from sickbay.population.population import Population

MAX_COMPARTMENTS = 500
MAX_GROUPS = 500
MAX_PARAMETERS = 5_000
MAX_INTERVENTIONS = 2_000
IF_MEANT = "If the name is right, give it a count in `initial`; 0 will do."


@dataclass
class _AsWritten:
    """Reads a definition before any parameter has a value: all but a plain number is nan."""

    home: str
    has_dates: bool = False

    def amount(
        self,
        given: Amount,
        what: str,
        low: float = 0,
        high: float = math.inf,
        default: float | None = None,
    ) -> Quantity:
        return np.float64(given if isinstance(given, int | float) else np.nan)

    def single(self, given: Amount, what: str, low: float = 0, high: float = math.inf) -> Quantity:
        return self.amount(given, what)

    def day(self, date: datetime.date) -> Quantity:
        self.has_dates = True
        return np.float64(np.nan)

    def holds(self, condition: Any) -> bool:
        return True


@dataclass(frozen=True)
class System:
    """Its names are checked when it is made; its numbers, by `numbers.evaluate`."""

    model: Model
    population: Population
    parameters: Mapping[str, Parameter]
    interventions: tuple[AnyIntervention, ...] = ()
    elsewhere: tuple[AnyIntervention, ...] = ()  # those of the study's scenarios
    start: datetime.date | None = None  # the date whose end is t = 0

    def __post_init__(self) -> None:
        self._check_sizes()
        self._check_names()
        self._check_interventions()

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        """The model's, then any that only an intervention leads to."""
        added = [end for _, end in self.intervention_moves]
        added += [name for name in self.model.away if name in self.entered_elsewhere]
        return tuple(dict.fromkeys([*self.model.compartments, *added]))

    @cached_property
    def home(self) -> str:
        return self.model.home

    @cached_property
    def flows(self) -> tuple[tuple[Flow, str, Key], ...]:
        """Each of the model's, with its driver and the place where it was written."""
        flows = enumerate(self.model.all_flows)
        return tuple((flow, flow.driver, ("model", *self.model.key_of(k))) for k, flow in flows)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.compartments)}

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """Empty where the population has none; arrays then have one group."""
        return tuple(self.population.groups or ())

    @cached_property
    def resolver(self) -> Resolver:
        return Resolver(self.parameters, self.population.headcount(), self.groups)

    @cached_property
    def population_names(self) -> frozenset[str]:
        """The parameters, with N, that the sizes, initial counts and contact matrix name."""
        population = self.population
        given = [*(population.groups or {}).values()]
        given += [entry for row in population.matrix() or () for entry in row]
        for count in population.initial_counts.values():
            given += count.values() if isinstance(count, dict) else [count]
        return frozenset({"N"}).union(*map(expressions.names_in, given))

    @cached_property
    def infected(self) -> tuple[int, ...]:
        """The compartments in which people are seeds at t = 0, by position."""
        infected = self.model.infected
        return tuple(i for i, name in enumerate(self.compartments) if name in infected)

    @cached_property
    def cases(self) -> tuple[int, ...]:
        """`Model.cases` by position; where nothing spreads, the compartments of the exposed."""
        rounds = (each for each in self.effects if isinstance(each, MoveInRounds))
        return self._positions(self.model.cases or [e.target for e in rounds if e.infects])

    def _positions(self, names: Iterable[str]) -> tuple[int, ...]:
        return tuple(sorted(self.position[name] for name in {*names} if name in self.position))

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        """Of each intervention, with nan for any number that is not written as a plain one."""
        return self._as_written(self.interventions)

    def _as_written(self, interventions: Iterable[AnyIntervention]) -> tuple[Effect, ...]:
        read = _AsWritten(self.model.home)
        with np.errstate(all="ignore"):
            return tuple(each.effect(read) for each in interventions)

    @cached_property
    def _first_dated(self) -> int | None:
        read = _AsWritten(self.model.home)
        for index, each in enumerate(self.interventions):
            with np.errstate(all="ignore"):
                each.effect(read)
            if read.has_dates:
                return index
        return None

    @property
    def has_dates(self) -> bool:
        return self._first_dated is not None

    def require_start(self) -> None:
        if self.start is None and self._first_dated is not None:
            raise SickbayError(
                "This has a date, but the study does not say on which date it starts.",
                "Put one like start = 2024-01-14 at the top, or give days since the start.",
                key=("interventions", self._first_dated),
            )

    @cached_property
    def intervention_moves(self) -> list[Move]:
        return [move for effect in self.effects for move in moves_of(effect)]

    @cached_property
    def entered_elsewhere(self) -> frozenset[str]:
        """Where the study's scenarios move people."""
        effects = self._as_written(self.elsewhere)
        return frozenset(end for effect in effects for _, end in moves_of(effect))

    @cached_property
    def arriving(self) -> frozenset[str]:
        """The compartments in which people arrive by turnover."""
        replacing = (effect for effect in self.effects if isinstance(effect, Replace))
        return frozenset(name for effect in replacing for name in effect.arrivals)

    @cached_property
    def isolation(self) -> tuple[int, ...]:
        """Where time counts as isolation: where this study's isolation and tests lead, and the
        later stages of such a stay. A compartment in which others also end up is left out."""
        model, flows = self.model, self.model.all_flows
        effects = self.effects + self._as_written(self.elsewhere)
        if not (entered := {name for effect in effects if (name := isolates_in(effect))}):
            return ()
        left = {flow.from_ for flow in flows}
        entered -= {name for flow in flows for name in flow.shares if name not in left}
        entered -= {model.home}
        moves = model.moves(infections=False)
        bypassing = [
            move for move in moves + model.moves(infections=True) if move[1] not in entered
        ]
        free = reachable({model.home, *self.population.initial} - entered, bypassing)
        apart = {*model.all_away, *model.infected} & left - free
        return self._positions(reachable(entered, [move for move in moves if move[1] in apart]))

    def swabbed(self, test: MoveInRounds) -> tuple[int, ...]:
        """Who uses up a test: everyone at large, since nobody can tell the infected beforehand."""
        apart = {*self._positions([*self.model.all_away, test.target]), *self.isolation}
        at_large = {*range(len(self.compartments))} - apart
        return tuple(sorted(at_large.union(self._positions(test.chances))))

    def awaiting(self, test: MoveInRounds) -> tuple[int, ...]:
        """Where a positive must have stayed for a late result to move them."""
        infected = {*self.infected}.intersection(self.swabbed(test))
        return tuple(sorted(infected.union(self._positions(test.chances))))

    @cached_property
    def worked_out(self) -> dict[str, Any]:
        """Where the layers above keep what they derive from the system alone."""
        return {}

    def _references(self) -> Iterator[tuple[str, str, Key]]:
        """Each mention of a compartment that must exist: the name, the key's name and its path."""
        for flow, _, key in self.flows:
            for name in flow.infectiousness:
                if name not in self.model.reservoirs:
                    yield name, "by", (*key, "by")
        for reservoir, given in self.model.reservoirs.items():
            for name in as_table(given.shed):
                yield name, "shed", ("model", "reservoirs", reservoir, "shed")
        for name in self.model.away:
            yield name, "away", ("model", "away")
        for name in self.population.initial:
            yield name, "initial", ("population", "initial", name)
        for index, intervention in enumerate(self.interventions):
            for name, key in intervention.mentions():
                yield name, str(key[-1]), ("interventions", index, *key)

    def require_compartment(self, name: str, label: str, key: Key) -> None:
        if name in self.model.reservoirs:
            cause = f'`{label}` names "{name}", which is a reservoir and holds no people.'
            raise SickbayError(cause, suggest("", self.model.compartments), key=key)
        if name not in self.compartments:
            raise SickbayError(
                f'`{label}` names "{name}", which is not a compartment.',
                suggest(name, self.compartments),
                key=key,
            )

    def _check_sizes(self) -> None:
        for what, count, limit, key in (
            ("interventions", len(self.interventions), MAX_INTERVENTIONS, ("interventions",)),
            ("compartments", len(self.compartments), MAX_COMPARTMENTS, ("model",)),
            ("groups", len(self.groups), MAX_GROUPS, ("population", "groups")),
            ("parameters", len(self.parameters), MAX_PARAMETERS, ("parameters",)),
        ):
            if count > limit:
                cause = f"There are {count:,} {what}; the limit is {limit:,}."
                raise SickbayError(cause, "Merge some of them.", code="limit", key=key)

    def _check_names(self) -> None:
        for name, label, key in self._references():
            self.require_compartment(name, label, key)

    def _check_interventions(self) -> None:
        for index, effect in enumerate(self.effects):
            with under("interventions", index):
                for source, target in moves_of(effect):
                    self._check_move(source, target)
                self._check_setting(effect)

    def _check_move(self, source: str, target: str) -> None:
        declared, key = self.model.compartments, ("to",)
        if source == target:
            raise SickbayError(f'This moves "{source}" to itself.', "Change `to`.", key=key)
        self.require_compartment(target, "to", key)
        if target not in declared and (meant := nearest(target, declared, cutoff=0.8)):
            raise SickbayError(
                f'`to` names "{target}", which is not a compartment.',
                f'Did you mean "{meant}"? For a new compartment, choose a name less like it.',
                key=key,
            )

    def _check_setting(self, effect: Effect) -> None:
        """What an effect needs of the model and the population."""
        match effect:
            case DivertBirths(source=source):
                births = (flow for flow in self.model.all_flows if flow.from_ is None)
                if not any(source in flow.shares for flow in births):
                    raise SickbayError(
                        f'Nobody is born into "{source}", so nobody can be vaccinated `at_birth`.',
                        f'Add a flow of births: {{ to = "{source}", rate = ... }}.',
                        key=("at_birth",),
                    )
            case Scale():
                self._check_layer(effect.layer, "layer", "Add `layers`, or leave `layer` out.")
            case HoldContacts():
                self._check_contacts(effect.layer)
            case MoveInRounds(infects=True, target=target):
                cases = self.model.cases or self.model.compartments
                if target not in cases:
                    raise SickbayError(
                        f'`to` names "{target}", which is not a compartment of the infected.',
                        suggest(target, sorted(cases)),
                        key=("to",),
                    )
            case MoveOnEntry() | MoveInRounds() | Replace() | Season():
                pass
            case _:
                assert_never(effect)

    def _check_layer(self, layer: str | None, key: str, without_layers: str) -> None:
        layers = self.population.layer_names
        if layer is not None and layer not in layers:
            remedy = suggest(layer, layers) if layers else without_layers
            raise SickbayError(f'"{layer}" is not a layer of the population.', remedy, key=(key,))

    def _check_contacts(self, layer: str | None) -> None:
        population = self.population
        remedy = 'Give the population a `network` or `layers`, and use engine = "individual".'
        if population.network is not None:
            remedy = f'Write contacts = "{NETWORK}".'
        self._check_layer(layer, "contacts", remedy)
        if layer is None and population.network is None:
            raise SickbayError(
                "There is no network along which to trace contacts.",
                f"Name a layer in `contacts`. {suggest('', population.layer_names)}"
                if population.layers
                else remedy,
                key=("contacts",),
            )

    @cached_property
    def entered(self) -> set[str]:
        by_flows = (name for flow in self.model.all_flows for name in flow.shares)
        by_interventions = (end for _, end in self.intervention_moves)
        from_outside = (*self.arriving, *self.entered_elsewhere)
        return {self.model.home, *by_flows, *by_interventions, *from_outside}

    def spreads(self) -> bool:
        newly_infected = [end for _, end in self.model.moves(infections=True)]
        later = reachable(newly_infected, self.model.moves(infections=False))
        return bool(later & self.model.infectious)

    def doubts(self) -> list[Notice]:
        """What is allowed but probably not meant."""
        model, initial, messages = self.model, self.population.initial, []
        infectious = model.infectious
        if infectious and not self.spreads():
            messages.append(
                "Nobody who is infected ever becomes infectious. Check that the flows lead on to "
                f"{' or '.join(sorted(model.infectious))}."
            )
        born = [name for flow in model.all_flows if flow.from_ is None for name in flow.shares]
        unaided = model.moves(infections=False) + self.intervention_moves
        if infectious and not infectious & reachable(
            [model.home, *initial, *born, *self.arriving], unaided
        ):
            messages.append(
                "Nobody is infected at the start, so nothing spreads. Under [population], add "
                f"the first cases: initial = {{ {min(model.infectious)} = 1 }}."
            )
        messages += [
            f'Nobody enters or starts in "{name}", so its flows do nothing. {IF_MEANT}'
            for name in model.compartments
            if name not in self.entered and name not in initial
        ]
        return [Notice("implausible", message) for message in messages] + self._doubt_cases()

    def _doubt_cases(self) -> list[Notice]:
        """A move by contact that is no infection, though it leads to where only cases go."""
        model, onward = self.model, self.model.moves(infections=False)
        met = model.moves(infections=True)
        others = dict.fromkeys(end for _, end in met if self.position[end] not in self.cases)
        if not others:
            return []
        at_risk = {start for start, _ in met}
        onward = [move for move in onward if move[0] not in at_risk]
        uninfected = [end for start, end in model.moves(infections=False) if start in at_risk]
        after_illness = reachable(model.cases, onward) - at_risk - {*uninfected}
        return [
            Notice(
                "assumed",
                f'Those who enter "{name}" by contact never become infectious, so they do not '
                f'count as infected. If they are, add "{name}" to `by` with a weight of 0.',
            )
            for name in others
            if reachable([name], onward) & after_illness
        ]
