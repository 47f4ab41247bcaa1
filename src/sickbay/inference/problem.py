"""A system, the data that it is to match, and the parameters that may move."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sickbay.core import expressions
from sickbay.core.errors import Notice, SickbayError, under
from sickbay.core.expressions import Floats
from sickbay.core.values import require
from sickbay.data.series import Series
from sickbay.engines.numbers import Numbers, evaluate
from sickbay.engines.output.paths import Paths
from sickbay.engines.r0.reproduction import reproduction_number
from sickbay.engines.settings import Settings
from sickbay.engines.staged.ode import MAX_STEPS, Ode
from sickbay.engines.staged.stages import Staged
from sickbay.engines.system import System
from sickbay.inference.likelihood import Counts, Likelihood
from sickbay.inference.observations import K_RANGE, Total, Track
from sickbay.inference.probe import Probe, Rows
from sickbay.inference.space import Space


class Prediction(NamedTuple):
    """Each has a row for each point, all nan where the model could not be run."""

    blocks: list[Floats]
    numbers: Numbers
    paths: Paths
    last_day: int  # its place among the paths' times

    @property
    def attack_rate(self) -> Floats:
        people, ledger = self.numbers.group_sizes, self.paths.ledger
        if ledger is not None:  # those who arrived by turnover were at risk too
            people = people + ledger[:, -people.shape[1] :]
        return np.asarray(self.paths.infected[:, self.last_day].sum(axis=1) / people.sum(axis=1))

    @property
    def means(self) -> Floats:
        return self.blocks[0] if len(self.blocks) == 1 else np.concatenate(self.blocks, axis=1)


class Problem:
    def __init__(
        self,
        system: System,
        settings: Settings,
        tracks: Sequence[Track],
        totals: Sequence[Total],
        days: int,
        threads: int | None = None,
    ) -> None:
        self.system, self.settings, self.days, self.threads = system, settings, days, threads
        self.tracks, self.totals = tuple(tracks), tuple(totals)
        self.baseline = evaluate(system)
        self.space = Space(system, self.baseline.scope)
        self.likelihood = Likelihood(
            [self._counts(index, track) for index, track in enumerate(tracks)],
            self._of_totals("value", low=0),
            self._of_totals("sd", low=1e-6),
        )
        # The rows of the likelihood's data, in its order.
        self.blocks = [rows_of(track, track.series, track.known) for track in tracks]
        whole_run = np.array([float(days)]), np.zeros(1)
        self.blocks += [Rows([total.entered], *whole_run, total.group) for total in totals]
        self.probe = Probe(system, self.blocks, days)
        self._latest: tuple[bytes, Prediction] | None = None

    def _counts(self, index: int, track: Track) -> Counts:
        observed, scope, k = track.observed, self.baseline.scope, None
        with under("data", "series", index, "reporting"):
            require(expressions.evaluate(observed.reporting, scope), "`reporting`", 0, 1)
        if observed.k is not None:
            with under("data", "series", index, "k"):
                require(given := expressions.evaluate(observed.k, scope), "`k`", *K_RANGE)
                moved = self.system.resolver.scope(self.space.values(self.space.start[None]))
                if np.ndim(expressions.evaluate(observed.k, moved)):
                    raise SickbayError(
                        "`k` is one fixed number, so it cannot have a prior or differ by group.",
                        "Leave it out to have it estimated.",
                    )
            k = float(given)
        series, known = track.series, track.known
        return Counts(observed.noise, series.lowest[known], series.highest[known], k)

    def _of_totals(self, key: str, low: float) -> Floats:
        found = []
        for index, total in enumerate(self.totals):
            with under("data", "totals", index, key):
                value = expressions.evaluate(getattr(total, key), self.baseline.scope)
                require(value, f"`{key}`", low)
            found.append(np.ravel(value)[0])
        return np.array(found, dtype=float)

    def require_enough_data(self) -> None:
        data, fitted = self.likelihood.data, len(self.space)
        if not data.any():
            raise SickbayError(
                "Every count is zero, so there is no outbreak to fit.",
                "Check that the right column was read.",
                code="data",
                key=("data",),
            )
        if len(data) <= fitted:
            raise SickbayError(
                f"The data hold {len(data)} counts, too few to fit {fitted} parameters.",
                "Add data, or take the prior off some parameters to hold them fixed.",
                code="data",
                key=("data",),
            )

    @cached_property
    def names(self) -> list[str]:
        """A distinct name for each series: its column's."""
        names = [track.observed.column or track.series.name for track in self.tracks]
        return [
            name if names.index(name) == k else f"{name} ({k + 1})" for k, name in enumerate(names)
        ]

    @property
    def data_warnings(self) -> list[Notice]:
        notices = (notice for track in self.tracks for notice in track.as_read.warnings)
        return [*dict.fromkeys(notices), *self.system.doubts()]

    @property
    def noise_warnings(self) -> list[Notice]:
        """For the methods that have no particle filter."""
        message = (
            "Binomial noise is taken as Poisson here. --method pmcmc on the gillespie engine "
            "treats it exactly."
        )
        return [Notice("approximated", message)] if "binomial" in self.likelihood.noises else []

    @cached_property
    def ode(self) -> Ode:
        return self.ode_until(self.probe.times[-1])

    def ode_until(self, horizon: float) -> Ode:
        """A solver that gives up on rates far faster than the study's own, as searches try them."""
        solver, steps_a_day = self.settings.solver, max(30.0, self.staged.fastest_rate())
        steps = 1000 + steps_a_day * horizon if solver == "rk45" else MAX_STEPS
        return Ode(self.staged, solver, self.settings.step, int(steps))

    @cached_property
    def staged(self) -> Staged:
        return Staged(self.system)

    def predict(self, points: Floats, probe: Probe | None = None) -> Prediction:
        """What the ODE expects at each point: of the data, or of another probe's rows."""
        ode = self.ode if probe is None else self.ode_until(probe.times[-1])
        probe = probe or self.probe
        # N rides along so that there is a member for each point even if nothing is fitted.
        values = self.space.values(points) or {"N": np.full(len(points), self.baseline.scope["N"])}
        numbers = self.staged.numbers(values, strict=False)
        paths = ode.solve(numbers, probe.times, self.threads)
        return Prediction(probe.measure(paths, numbers.scope), numbers, paths, probe.last_day)

    def predict_again(self, points: Floats) -> Prediction:
        """A prediction whose first members are `points`: the last one made here, if it will do.

        A search usually ends where it last looked, and the fit is then described there.
        """
        latest, asked = self._latest, points.tobytes()
        if (
            latest is None
            or latest[1].numbers.members < len(points)
            or not latest[0].startswith(asked)
        ):
            self._latest = latest = asked, self.predict(points)
        return latest[1]

    def r0(self, prediction: Prediction) -> Floats:
        return reproduction_number(self.system, prediction.numbers)


def rows_of(track: Track, series: Series, kept: Any = slice(None)) -> Rows:
    """The rows of `series`, which is the track's as read or as fitted, for a `Probe`."""
    closes = (series.ends - track.origin).astype(float)[kept]
    opens = None if series.kind == "current" else track.opens_of(series)[kept]
    observed = track.observed
    return Rows(observed.observes, closes, opens, observed.group, observed.reporting)
