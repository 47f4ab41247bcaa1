"""What an observer would count in a model's runs, before any noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sickbay.core import expressions
from sickbay.core.expressions import Floats
from sickbay.engines.output.paths import Paths
from sickbay.engines.system import System


@dataclass(frozen=True)
class Rows:
    """Entries to `compartments` from `opens` to `closes`; without `opens`, those in them then."""

    compartments: Sequence[str]
    closes: Floats
    opens: Floats | None = None
    group: str | None = None
    reporting: float | str = 1


class Probe:
    """Run an engine at `times`, then `measure` its paths. The last time is `days` or later."""

    def __init__(self, system: System, blocks: Sequence[Rows], days: float) -> None:
        edges = [edge for rows in blocks for edge in (rows.opens, rows.closes) if edge is not None]
        times = sorted({days}.union(*(edge.tolist() for edge in edges)))
        self.times, self.last_day = np.array(times, dtype=float), times.index(days)
        self._blocks = [
            (
                rows.reporting,
                [system.compartments.index(name) for name in rows.compartments],
                None if rows.group is None else system.groups.index(rows.group),
                None if rows.opens is None else np.searchsorted(self.times, rows.opens),
                np.searchsorted(self.times, rows.closes),
            )
            for rows in blocks
        ]

    def measure_daily(self, paths: Paths, scope: Mapping[str, Any]) -> list[Floats]:
        """As `measure`, of paths that hold every day from 0."""
        days = self.times.astype(int)
        tables = (paths.counts, paths.entries, paths.infected)
        return self.measure(Paths(*(table[:, days] for table in tables)), scope)

    def measure(self, paths: Paths, scope: Mapping[str, Any]) -> list[Floats]:
        """For each block, an array of runs by rows. `scope` holds the runs' parameters."""
        measured = []
        for reporting, compartments, group, opens, closes in self._blocks:
            table = paths.counts if opens is None else paths.entries
            curves = table[:, :, compartments[0]].astype(float, copy=False)
            for compartment in compartments[1:]:
                curves = curves + table[:, :, compartment]
            if reporting != 1:
                seen = np.atleast_2d(expressions.evaluate(reporting, scope))
                curves = curves * np.where((seen >= 0) & (seen <= 1), seen, np.nan)[:, None, :]
            pooled = group is None and curves.shape[2] > 1
            curve = curves.sum(axis=2) if pooled else curves[:, :, group or 0]
            at_close = curve.take(closes, axis=1)
            measured.append(at_close if opens is None else at_close - curve.take(opens, axis=1))
        return measured
