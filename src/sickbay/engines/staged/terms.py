"""Terms: names for the numbers of a staged model, so that its tables serve every set of values.

A term is a tuple of its kind and what it belongs to. A move's size is the product of its terms.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sickbay.engines.numbers import Numbers, Quantity

Term = tuple[Any, ...]
Switch = tuple[int, Term, Term]  # an effect, then a factor while it is in force, and one otherwise
ONE: Term = ("constant", 1.0)
ZERO: Term = ("constant", 0.0)
NEVER: Term = ("constant", np.inf)
# Stages of the wait for isolation last at least three minutes, or a delay of 0 would stall rk45.
FASTEST_ISOLATION = 500.0


def of(effect: int, *path: str | int) -> Term:
    """A number that an effect holds: `of(2, "chances", "I")`."""
    return ("effect", effect, path)


def complement(term: Term) -> Term:
    return ("complement", term)


def switched(term: Term, *switches: Switch) -> Term:
    return ("switched", term, switches)


def switches_of(term: Term) -> tuple[Switch, ...]:
    return term[2] if term[0] == "switched" else ()


def bed(effect: int, *, free: bool) -> Term:
    """Whether isolation has a bed free, or none. The kernels keep it up to date."""
    return ("bed", effect, free)


def value_of(term: Term, numbers: Numbers) -> Quantity:
    """Before any switch."""
    match term:
        case ("constant", value):
            return value
        case ("rate", flow):
            return numbers.flows[flow].rate * numbers.flows[flow].susceptibility
        case ("initial", compartment):
            return numbers.initial[:, compartment]
        case ("weight", flow, compartment):
            return (numbers.flows[flow].infectiousness or {})[compartment]
        case ("share", flow, target):
            return numbers.flows[flow].shares[target]
        case ("effect", int(effect), tuple(path)):
            part: Any = numbers.effects[effect]
            for step in path:
                part = part[step] if isinstance(part, dict | tuple) else getattr(part, step)
            return part
        case ("complement", tuple(other)):
            return 1 - value_of(other, numbers)
        case ("switched", tuple(other), _):
            return value_of(other, numbers)
        case ("isolating", int(effect), int(stages)):
            return np.minimum(stages / value_of(of(effect, "delay"), numbers), FASTEST_ISOLATION)
        case ("sooner", int(effect), int(rival)):  # the one written first wins a tie
            own, other = (value_of(of(each, "delay"), numbers) for each in (effect, rival))
            return own <= other if effect < rival else own < other
        case ("bed", _, free):
            return free
        case ("reservoir weight", int(flow), int(reservoir)):
            return numbers.flows[flow].reservoirs[reservoir] / numbers.scope["N"]
        case ("shed", int(reservoir), int(compartment)):
            return numbers.reservoirs[reservoir].shed[compartment]
        case ("decay", int(reservoir)):
            return numbers.reservoirs[reservoir].decay
    raise AssertionError(term)
