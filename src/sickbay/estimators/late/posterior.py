"""A model of the reporting triangle, and draws of the reports still to come.

A cell is negative binomial about its row's cases times the chance of its delay. Both are sums of
normal effects, whose variances are learnt from the triangle. The posterior is Laplace's
approximation, and kinds of reporting are averaged by their evidence.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from sickbay.core.densities import negbin_log_density
from sickbay.estimators.intervals import Array
from sickbay.estimators.late.effects import (
    EMERGING,
    LONG_RUNNING,
    OUTBREAK,
    ROUTINE,
    Effect,
    Reporting,
    case_effects,
    delay_effects,
    usual_scores,
)
from sickbay.estimators.late.triangle import Triangle

_MOST_STEPS = 30
_PRIOR_WEIGHT = 4  # coefficients' worth of belief in each effect's expected sd
_FREEDOM = 8


class Draws(NamedTuple):
    """By draw and row."""

    shares: Array  # of the row's cases, those expected to have been reported by now
    later: Array  # the cases still to be reported


@dataclass(frozen=True, eq=False)
class _Model:
    triangle: Triangle
    backlog: bool
    effects: list[Effect]
    by_row: Array
    by_cell: Array
    usual: Array  # the scores before any effect

    @classmethod
    def of(cls, triangle: Triangle, reporting: Reporting) -> _Model:
        parts = case_effects(triangle, reporting), delay_effects(triangle, reporting)
        by_row, by_cell = (np.concatenate([e.design for e in part], axis=-1) for part in parts)
        return cls(
            triangle,
            reporting.backlog,
            [*parts[0], *parts[1]],
            by_row,
            by_cell,
            usual_scores(triangle, reporting),
        )

    def _scores(self, coefficients: Array) -> Array:
        """Logit hazards or log weights by cell, after any leading axis of `coefficients`."""
        own = coefficients[..., self.by_row.shape[1] :]
        return np.asarray(self.usual + np.tensordot(own, self.by_cell, axes=(-1, -1)))

    def means(self, coefficients: Array) -> Array:
        scores = self._scores(coefficients)
        if self.backlog:
            # Whoever is left at the longest delay is reported then.
            waited = -np.logaddexp(0, scores[..., :-1]).cumsum(axis=-1)
            logs = np.concatenate([scores[..., :-1] + waited, waited[..., -1:]], axis=-1)
        else:
            logs = special.log_softmax(scores, axis=-1)
        usual = np.log(self.triangle.counts.sum(axis=1).mean() + 0.1)
        cases = usual + coefficients[..., : self.by_row.shape[1]] @ self.by_row.T
        return np.asarray(np.exp(np.clip(cases[..., None] + logs, -30, 30)))

    def gradients(self, coefficients: Array) -> Array:
        """Of the log mean of each known cell."""
        known, scores = self.triangle.known, self._scores(coefficients)
        rows, delays = np.nonzero(known)
        own = self.by_cell[known]
        if self.backlog:
            last = known.shape[1] - 1
            hazards = special.expit(scores) * (np.arange(last + 1) < last)
            others = (np.tri(last + 1) * hazards[:, None] @ self.by_cell)[known]
            own[delays == last] = 0
        else:
            others = (special.softmax(scores, axis=-1)[:, None] @ self.by_cell)[rows, 0]
        return np.hstack([self.by_row[rows], own - others])


@dataclass(frozen=True, eq=False)
class _Posterior:
    model: _Model
    mode: Array
    factor: Array  # Cholesky's, of the precision
    size: float  # of the negative binomial
    log_evidence: float

    def draw(self, count: int, generator: np.random.Generator) -> Draws:
        # Student's t stands in for the doubt about the variances themselves.
        widths = np.sqrt(_FREEDOM / generator.chisquare(_FREEDOM, count))
        shocks = generator.standard_normal((len(self.mode), count)) * widths
        means = self.model.means(self.mode + linalg.solve_triangular(self.factor, shocks).T)
        triangle, size = self.model.triangle, self.size
        unknown = means * ~triangle.known
        # A row's unknown cells add up to about a gamma with their mean and variance.
        mean = np.maximum(unknown.sum(axis=-1), 1e-100)
        scale = np.maximum((unknown**2).sum(axis=-1) / size / mean, 1e-100)
        to_come = generator.gamma(mean / scale, scale)
        rates = means * (size + triangle.counts) / (size + means)  # each given its own count
        so_far = (rates * triangle.known).sum(axis=-1)
        later = generator.poisson(np.minimum(to_come, 1e12)).astype(float)
        return Draws(so_far / (so_far + to_come), later)


def draw_reports(triangle: Triangle, count: int, generator: np.random.Generator) -> Draws:
    """`count` equally likely completions of the triangle, in no order."""
    kinds = [OUTBREAK, LONG_RUNNING, ROUTINE] if triangle.is_settled else [EMERGING]
    posteriors = [_fitted(_Model.of(triangle, kind)) for kind in kinds]
    # No kind is the truth, so the evidence is taken at half its face value.
    weights = special.softmax([each.log_evidence / 2 for each in posteriors])
    chosen = generator.choice(len(kinds), count, p=weights)
    draws = Draws(*np.empty((2, count, len(triangle.ages))))
    for index in np.unique(chosen):
        own = chosen == index
        draws.shares[own], draws.later[own] = posteriors[index].draw(int(own.sum()), generator)
    return draws


def _fitted(model: _Model) -> _Posterior:
    """Fisher scoring of the coefficients, in turn with MacKay's update of their variances."""
    known = model.triangle.known
    counts = model.triangle.counts[known]
    owner = np.repeat(np.arange(len(model.effects)), [e.design.shape[-1] for e in model.effects])
    expected = np.array([effect.sd**2 for effect in model.effects])
    learnt = np.array([effect.learnt for effect in model.effects])
    mode, variances, size = np.zeros(len(owner)), expected, 10.0

    def height(point: Array) -> float:
        fit = negbin_log_density(counts, model.means(point)[known], size).sum()
        return float(fit - point**2 @ (0.5 / variances[owner]))

    for steps_left in reversed(range(_MOST_STEPS)):
        means, gradients = model.means(mode)[known], model.gradients(mode)
        damping = 1 + means / size
        weighted = gradients * np.sqrt(means / damping)[:, None]
        factor = linalg.cholesky(weighted.T @ weighted + np.diag(1 / variances[owner]))
        slope = ((counts - means) / damping) @ gradients - mode / variances[owner]
        step, here = linalg.cho_solve((factor, False), slope), height(mode)
        gain = float(slope @ step)
        if gain < 0.1 or not steps_left:
            break
        mode = mode + step * next(
            (stride for stride in 0.5 ** np.arange(12) if height(mode + stride * step) >= here), 0
        )
        if gain < len(mode) / 2:  # near enough to the mode for the variances to mean something
            doubt = (linalg.lapack.dtrtri(factor)[0] ** 2).sum(axis=1)
            used = np.bincount(owner, 1 - doubt / variances[owner])
            squares = np.bincount(owner, mode**2) + _PRIOR_WEIGHT * expected
            variances = np.where(learnt, squares / (used + _PRIOR_WEIGHT), expected)
            size = _best_size(counts, model.means(mode)[known], used.sum() / len(counts))
    volume = np.log(np.diag(factor)).sum() + np.log(variances[owner]).sum() / 2
    return _Posterior(model, mode, factor, size, float(here - volume))


def _best_size(counts: Array, means: Array, spent: float) -> float:
    """The negative binomial's size, lowered for the share of the cells `spent` on fitting."""
    best = optimize.minimize_scalar(
        lambda log: (log - 3) ** 2 / 8 - negbin_log_density(counts, means, np.exp(log)).sum(),
        bounds=(-1, 7),
        options={"xatol": 0.05},
    )
    return float(np.exp(best.x) * (1 - min(spent, 0.5)))
