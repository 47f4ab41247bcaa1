"""A model: flows, and what follows from them about its compartments."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from sickbay.core.errors import SickbayError, suggest
from sickbay.core.values import FrozenDict, Value
from sickbay.model.flows import Compartment, Flow, as_table
from sickbay.model.reservoirs import Reservoir

Move = tuple[str, str]
MAX_FLOWS = 500

# Each preset is a whole study, to be copied out and run; `preset` takes only its [model].
PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.toml"))}


@cache
def _preset_study(name: str) -> dict[str, Any]:
    return tomllib.loads(PRESETS[name].read_text(encoding="utf-8"))


@cache
def _preset(name: str) -> Model:
    return Model(**_preset_study(name)["model"])


class Model(Value):
    """Compartments, and the flows between them.

    Args:
        preset: Ready-made flows, such as "seir".
        flows: Added to the preset's. A compartment exists because a flow names it.
        away: Compartments whose people nobody meets, such as a hospital.
        reservoirs: Water, food or surfaces by name, which a flow may be `by`.

    Example:
        >>> Model(preset="sir", flows=[Flow(from_="R", to="S", rate=0.01)]).compartments
        ('S', 'I', 'R')
    """

    preset: str | None = None
    flows: tuple[Flow, ...] = ()
    away: tuple[Compartment, ...] = ()
    reservoirs: dict[str, Reservoir] = FrozenDict()

    @model_validator(mode="before")
    @classmethod
    def _fold_preset_name(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("preset"), str):
            return given | {"preset": given["preset"].lower()}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.preset is not None and self.preset not in PRESETS:
            raise SickbayError(
                f'"{self.preset}" is not a preset.', suggest(self.preset, PRESETS), key=("preset",)
            )
        if not any(flow.from_ for flow in self.all_flows):
            raise SickbayError(
                "The model has no flow out of a compartment.", "Give it `flows`, or a `preset`."
            )
        if len(self.flows) > MAX_FLOWS:
            raise SickbayError(
                f"The model has {len(self.flows)} flows; the limit is {MAX_FLOWS}.",
                "Use `groups` in place of repeated compartments.",
                code="limit",
            )
        for index, flow in enumerate(self.all_flows):
            if flow.by is not None and flow.from_ in self.all_away:
                raise SickbayError(
                    f'"{flow.from_}" is `away`, where no contact can reach it.',
                    "Remove this infection, or take the compartment out of `away`.",
                    key=self.key_of(index),
                )
        self._check_reservoirs()
        return self

    def _check_reservoirs(self) -> None:
        for name in self.reservoirs.keys() & set(self.compartments):
            raise SickbayError(
                f'"{name}" is a reservoir, so no flow can lead people into it or out of it.',
                "Its `shed` and `decay` fill and empty it. Name it only in `by`.",
                key=("reservoirs", name),
            )
        for index, flow in enumerate(self.all_flows):
            named = self.reservoirs.keys() & flow.infectiousness.keys()
            if named and flow.driver not in ("rate", "r0"):
                raise SickbayError(
                    f'"{min(named)}" is a reservoir, so it has no `{flow.driver}`.',
                    "Give it a flow of its own, with `rate` or `r0`.",
                    key=(*self.key_of(index), flow.driver),
                )

    @property
    def all_flows(self) -> tuple[Flow, ...]:
        return (_preset(self.preset).flows if self.preset else ()) + self.flows

    @property
    def all_away(self) -> tuple[str, ...]:
        return (_preset(self.preset).away if self.preset else ()) + self.away

    @property
    def preset_parameters(self) -> list[str]:
        """The names that the preset's flows use. It has no values for them: none is assumed."""
        return list(_preset_study(self.preset)["parameters"]) if self.preset else []

    def key_of(self, index: int) -> tuple[str | int, ...]:
        """Where the flow at `index` of `all_flows` was written."""
        own = index - (len(self.all_flows) - len(self.flows))
        return ("flows", own) if own >= 0 else ("preset",)

    @property
    def compartments(self) -> tuple[str, ...]:
        """In order of first mention."""
        named = (name for flow in self.all_flows for name in (flow.from_, *flow.shares))
        return tuple(dict.fromkeys(name for name in named if name is not None))

    @property
    def home(self) -> str:
        """Where everyone starts who is not in `initial`: the first flow's `from`."""
        return next(flow.from_ for flow in self.all_flows if flow.from_ is not None)

    @property
    def infectious(self) -> frozenset[str]:
        """Compartments whose people infect others, directly or through a reservoir."""
        named = (name for flow in self.all_flows for name in flow.infectiousness)
        return frozenset(
            each
            for name in named
            for each in (
                as_table(self.reservoirs[name].shed) if name in self.reservoirs else [name]
            )
        )

    def moves(self, *, infections: bool) -> list[Move]:
        """The ends of all infections, or of all other flows between compartments."""
        return [
            (flow.from_, name)
            for flow in self.all_flows
            if flow.from_ is not None and (flow.by is not None) == infections
            for name in flow.shares
        ]

    @property
    def infected(self) -> frozenset[str]:
        """Compartments that are infectious, or lead to one without a new infection.

        Susceptible compartments never count: a plain flow out of them is an imported infection.
        """
        infections = self.moves(infections=True)
        susceptible = {start for start, _ in infections} - {end for _, end in infections}
        backward = [
            (end, start) for start, end in self.moves(infections=False) if start not in susceptible
        ]
        return reachable(self.infectious, backward)

    @property
    def cases(self) -> frozenset[str]:
        """What an infection is, on every engine: a move into one of these from outside them.

        A move by contact that never leads to an infectious compartment is none, such as one into
        quarantine; unless no move by contact does, as where people catch it only from animals.
        """
        met = frozenset(end for _, end in self.moves(infections=True))
        infected = self.infected
        return infected if met & infected else infected | met


def reachable(origins: Iterable[str], moves: Iterable[Move]) -> frozenset[str]:
    """The origins, and every compartment that a chain of `moves` leads to from them."""
    found, moves = set(origins), list(moves)
    while further := {end for start, end in moves if start in found} - found:
        found |= further
    return frozenset(found)
