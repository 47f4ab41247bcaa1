"""Every expression of a system worked out and checked, for one set of parameters or a batch.

A quantity here is a number, or an array whose axes are members of the batch and groups; an axis has
length 1 where the quantity does not vary along it. `Numbers.full` spreads one over both axes.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from sickbay.core import distributions, expressions
from sickbay.core.distributions import Distribution
from sickbay.core.errors import SickbayError, under
from sickbay.core.expressions import Floats
from sickbay.core.values import require
from sickbay.engines.system import System
from sickbay.model.effects import Effect
from sickbay.model.flows import SHARE_TOLERANCE, Amount, Flow, as_table, uneven_shares
from sickbay.model.parameters import by_group
from sickbay.model.reservoirs import Reservoir

Quantity = Any
OUTSIDE = -1  # where the born come from and the dead go

_SLOWEST_DECAY = 1e-6  # without any, one case would infect without end


@dataclass(frozen=True)
class FlowNumbers:
    """`rate` holds the number that `driver` names, until `reproduction.with_rates` solves for r0.

    An exponential `after` is turned into a rate. Compartments are given by position.
    """

    source: int
    shares: Mapping[int, Quantity]
    driver: str
    rate: Quantity = None
    after: Distribution | None = None
    contacts: Distribution | None = None
    infectiousness: Mapping[int, Quantity] | None = None
    susceptibility: Quantity = 1.0
    reservoirs: Mapping[int, Quantity] = field(default_factory=dict)  # the weights of those in `by`

    @property
    def is_infection(self) -> bool:
        """Whether it has a `by`. `infectiousness` holds only the people in that."""
        return self.infectiousness is not None


@dataclass(frozen=True)
class ReservoirNumbers:
    shed: Mapping[int, Quantity]
    decay: Quantity


@dataclass(frozen=True)
class Numbers:
    scope: Mapping[str, Quantity]
    valid: NDArray[np.bool_]  # for each member; always true after a strict evaluation
    group_sizes: Floats  # member, group
    initial: Floats  # member, compartment, group
    contact_matrix: Floats | None  # member, group, group; None where everyone mixes alike
    flows: tuple[FlowNumbers, ...]
    effects: tuple[Effect, ...]  # of each intervention
    reservoirs: tuple[ReservoirNumbers, ...]

    @property
    def members(self) -> int:
        return len(self.valid)

    def full(self, quantity: Quantity) -> Floats:
        spread = np.empty(self.group_sizes.shape)
        spread[...] = quantity
        return spread


def evaluate(
    system: System,
    values: Mapping[str, Any] | None = None,
    *,
    strict: bool = True,
    baseline: Numbers | None = None,
) -> Numbers:
    """`values` replace parameters: each a number, or an array with one for each member.

    Unless `strict`, a member with an impossible number is marked invalid instead of raising.
    `baseline`, the strict result without `values`, saves working out a population that is the same.
    """
    if values or not strict:
        return _evaluate(system, values or {}, strict, baseline)
    if "numbers" not in system.worked_out:
        system.worked_out["numbers"] = _evaluate(system, {}, True, None)
    return cast(Numbers, system.worked_out["numbers"])


def _evaluate(
    system: System, values: Mapping[str, Any], strict: bool, baseline: Numbers | None
) -> Numbers:
    evaluator = _Evaluator(system, system.resolver.scope(values), strict)
    with np.errstate(all="ignore"):
        sizes, initial, matrix = evaluator.population(baseline)
        flows = []
        for flow, driver, key in system.flows:
            with under(*key):
                flows.append(evaluator.flow(flow, driver))
        reservoirs = []
        for name, reservoir in system.model.reservoirs.items():
            with under("model", "reservoirs", name):
                reservoirs.append(evaluator.reservoir(reservoir))
        effects = []
        for index, intervention in enumerate(system.interventions):
            with under("interventions", index):
                effects.append(intervention.effect(evaluator))
    return Numbers(
        evaluator.scope,
        evaluator.valid,
        sizes,
        initial,
        matrix,
        tuple(flows),
        tuple(effects),
        tuple(reservoirs),
    )


class _Evaluator:
    def __init__(self, system: System, scope: dict[str, Quantity], strict: bool) -> None:
        self.system, self.scope, self.strict = system, scope, strict
        self.position, self.home = system.position, system.home
        members = max([len(value) if value.ndim else 1 for value in scope.values()])
        self.shape = (members, len(system.groups) or 1)
        self.valid = np.ones(members, dtype=bool)

    def holds(self, condition: Any) -> bool:
        """False where the caller must raise; in a lenient batch, marks the members that fail."""
        if np.count_nonzero(condition) == condition.size:  # several times faster than all()
            return True
        self.valid &= np.broadcast_to(condition, self.shape).all(axis=1)
        return not self.strict

    def amount(
        self,
        given: Amount,
        what: str,
        low: float = 0,
        high: float = math.inf,
        default: float | None = None,
    ) -> Quantity:
        if isinstance(given, int | float) and low <= given <= high:
            return np.float64(given)
        value = by_group(given, self.scope, self.system.groups, default)
        if not self.holds((value >= low) & (value <= min(high, 1e300))):
            require(value, f'{what} ("{given}")' if isinstance(given, str) else what, low, high)
        return value

    def single(self, given: Amount, what: str, low: float = 0, high: float = math.inf) -> Quantity:
        value = self.amount(given, what, low, high)
        if value.ndim and value.shape[1] > 1:
            raise SickbayError(f"{what} cannot differ by group.", "Give it one number.")
        return value

    def day(self, date: datetime.date) -> Quantity:
        start = self.system.start
        return np.float64(np.nan if start is None else (date - start).days)

    def distribution(self, text: str) -> Distribution:
        distribution = distributions.bind(text, self.scope)
        if not self.holds(distribution.is_valid()):
            distribution.check()
        lowest = distribution.arguments[0]
        if distribution.family in ("fixed", "uniform") and not self.holds(lowest >= 0):
            require(lowest, f"The lowest value of {text}")
        return distribution

    def population(self, baseline: Numbers | None) -> tuple[Floats, Floats, Floats | None]:
        # Whatever rests on a replaced parameter is an array.
        if baseline is None or any(self.scope[name].ndim for name in self.system.population_names):
            with under("population"):
                sizes = self.group_sizes()
                return sizes, self.initial(sizes), self.contact_matrix()
        members, matrix = self.shape[0], baseline.contact_matrix
        return (
            baseline.group_sizes.repeat(members, axis=0),
            baseline.initial.repeat(members, axis=0),
            None if matrix is None else matrix.repeat(members, axis=0),
        )

    def group_sizes(self) -> Floats:
        with under("size"):
            given_size = self.system.population.headcount()
            size = self.single(given_size, "The population's size", low=1)
        sizes = np.empty(self.shape)
        sizes[...] = size
        for index, (name, given) in enumerate((self.system.population.groups or {}).items()):
            with under("groups", name):
                sizes[:, index : index + 1] = self.single(given, f'The size of "{name}"', low=1)
        total = sizes.sum(axis=1, keepdims=True)
        if self.system.groups and not self.holds(np.abs(total - size) <= 1e-9 * size):
            raise SickbayError(
                f"The groups hold {total.max():,.10g} people, but `size` is {size.max():,.10g}.",
                "Leave `size` out, or make them agree.",
                key=("size",),
            )
        return sizes

    def initial(self, sizes: Floats) -> Floats:
        initial = np.zeros((self.shape[0], len(self.position), self.shape[1]))
        given_counts = self.system.population.initial_counts
        for name, given in given_counts.items():
            with under("initial", name):
                count = self.amount(given, f'The initial count of "{name}"', default=0)
            # "immune * N" is a share of each group, whether or not `immune` differs by group.
            by_count = count.ndim and count.shape[1] > 1
            if (
                isinstance(given, str)
                and expressions.names_in(given) & self.system.resolver.headcounts
            ):
                by_count = False
            initial[:, self.position[name]] = count * (1 if by_count else sizes / self.scope["N"])
        placed = initial.sum(axis=1)
        if not self.holds(placed <= sizes * (1 + 1e-12)):
            member, group = np.unravel_index(np.argmax(placed / sizes), placed.shape)
            among = f' in "{self.system.groups[group]}"' if self.system.groups else ""
            raise SickbayError(
                f"`initial` places {placed[member, group]:,.10g} people{among}, but there are only "
                f"{sizes[member, group]:,.10g}.",
                "Lower the counts, or raise the size.",
                key=("initial",),
            )
        home, rest = self.system.model.home, np.maximum(sizes - placed, 0)
        if home in given_counts and not self.holds(rest <= 1e-9 * sizes):
            raise SickbayError(
                f'`initial` gives "{home}" a count but leaves {rest.sum(axis=1).max():,.10g} '
                "people nowhere.",
                f'Leave "{home}" out, as everyone else starts there, or place them all.',
                key=("initial", home),
            )
        initial[:, self.position[home]] += rest
        return initial

    def contact_matrix(self) -> Floats | None:
        rows = self.system.population.matrix()
        if rows is None:
            return None
        matrix = np.empty((*self.shape, self.shape[1]))
        matrix[...] = [[-1 if isinstance(given, str) else given for given in row] for row in rows]
        with under("contact_matrix"):
            for i, j in np.argwhere(matrix[0] < 0):  # expressions, and numbers to refuse
                matrix[:, i, j : j + 1] = self.single(rows[i][j], "An entry of the contact matrix")
        return matrix

    def flow(self, flow: Flow, driver: str) -> FlowNumbers:
        parts: dict[str, Any] = {}
        with under(driver):
            given = getattr(flow, driver)
            if driver == "r0":
                parts["rate"] = self.single(given, "`r0`")
            elif driver in ("rate", "edge_rate"):
                parts["rate"] = self.amount(given, f"`{driver}`")
            elif (distribution := self.distribution(given)).family == "exponential" and flow.after:
                driver, parts["rate"] = "rate", 1 / distribution.mean
            else:
                parts[driver] = distribution
            if driver == "edge_rate" and self.system.population.network is None:
                raise SickbayError(
                    "`edge_rate` needs a network.", "Add one under [population], or use `rate`."
                )
        if flow.by is not None:
            with under("by"):
                parts["infectiousness"], parts["reservoirs"] = self.infectiousness(flow)
        if flow.susceptibility is not None:
            with under("susceptibility"):
                parts["susceptibility"] = self.amount(
                    flow.susceptibility, "`susceptibility`", default=1
                )
        if not isinstance(flow.to, dict):
            shares = {self.position[flow.to] if flow.to else OUTSIDE: 1.0}
        else:
            with under("to"):
                shares = self.weights(flow.to, "The share for", 1)
                total: Quantity = sum(shares.values())
                if not self.holds(np.abs(total - 1) <= SHARE_TOLERANCE):
                    raise uneven_shares(np.ravel(total)[np.argmax(np.abs(total - 1))])
                shares = {target: share / total for target, share in shares.items()}
        source = OUTSIDE if flow.from_ is None else self.position[flow.from_]
        return FlowNumbers(source, shares, driver, **parts)

    def infectiousness(self, flow: Flow) -> tuple[dict[int, Quantity], dict[int, Quantity]]:
        """The weights of the people in `by`, and those of the reservoirs."""
        people, reservoirs, names = {}, {}, list(self.system.model.reservoirs)
        for name, weight in flow.infectiousness.items():
            what = f'The infectiousness of "{name}"'
            if name in names:
                reservoirs[names.index(name)] = self.single(weight, what)
            else:
                people[self.position[name]] = self.amount(weight, what)
        if reservoirs and flow.r0 is not None and people and self.system.population.network:
            raise SickbayError(
                "On a network, one `r0` cannot cover both people and a reservoir.",
                "Give each a flow of its own.",
            )
        return people, reservoirs

    def reservoir(self, reservoir: Reservoir) -> ReservoirNumbers:
        with under("shed"):
            shed = self.weights(as_table(reservoir.shed), "The shedding of", math.inf)
        with under("decay"):
            return ReservoirNumbers(shed, self.single(reservoir.decay, "`decay`", _SLOWEST_DECAY))

    def weights(self, given: Mapping[str, Amount], what: str, high: float) -> dict[int, Quantity]:
        return {
            self.position[name]: self.amount(weight, f'{what} "{name}"', high=high)
            for name, weight in given.items()
        }
