"""The counts as they stood, and how much of each row had been reported by then."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sickbay.core.checks import whole
from sickbay.core.errors import Notice
from sickbay.core.results import rounded
from sickbay.core.wording import counted, quoted
from sickbay.data import headers
from sickbay.data.options import ReadOptions, Source
from sickbay.data.parsing.dates import one_day
from sickbay.data.reader import read
from sickbay.data.series import Series
from sickbay.estimators.intervals import Array
from sickbay.estimators.late import replay
from sickbay.estimators.late.posterior import Draws, draw_reports
from sickbay.estimators.late.triangle import Triangle

DRAWS = 1000
_NEARLY_COMPLETE = 0.95
_MOSTLY_IN = 0.8
_FEWEST_CASES = 10
_FEWEST_REPORT_DAYS = 3
_WIDEST_RATIO = 8  # of the ends of the 90% range of the last seven rows' cases
_RECENT_DAYS = 7


@dataclass(frozen=True, eq=False)
class Standing:
    """`series` as it was known at the end of day `as_of`, which is None if that is not known.

    Where late reports are allowed for, `draws` covers the last rows. Where that was declined,
    `declined` says why, and the `incomplete` rows are only known to have at least their counts.
    `warnings` are about late reports alone: the series has its own.
    """

    series: Series
    as_of: int | None
    incomplete: NDArray[np.bool_]
    draws: Draws | None = None
    declined: str = ""
    rough_shares: Array | None = None
    statement: str = ""
    """What was done about late reports, for a result's assumptions. Empty if nothing was."""
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def complete(cls, series: Series) -> Standing:
        """Counts that are taken as final."""
        return cls(series, series.as_of, np.zeros(len(series), dtype=bool))

    @property
    def shares(self) -> Array:
        """By draw and row: the share reported so far. One draw of ones if all are complete.

        Where the nowcast declined they are a wide guess, to keep a model from seeing a fall.
        """
        recent = self.rough_shares if self.draws is None else self.draws.shares
        return self._for_every_row(np.ones((1, 0)) if recent is None else recent, 1)

    @property
    def totals(self) -> Array:
        """By draw and row: the count once every case is reported. It pairs with `shares`."""
        if self.draws is None:
            return self.series.values[None]
        return self.series.values + self._for_every_row(self.draws.later, 0)

    def expected(self, level: float = 0.5) -> Array:
        """That quantile of each row's final count."""
        if self.draws is None:
            return self.series.values
        later = np.quantile(self.draws.later, level, axis=0, method="inverted_cdf")
        return np.asarray(self.series.values + self._for_every_row(later[None], 0)[0])

    def complete_rows(self) -> Series:
        """For a method that would take the others for a fall. All rows, if those hold no case."""
        series, complete = self.series, ~self.incomplete
        if complete.all() or not series.lowest[complete].any():
            return series
        last = series.ends[complete][-1]
        message = (
            f"The counts after {series.name_day(last)} still lack late reports, and are left out."
        )
        earlier = series.until(series.label(last))
        return replace(earlier, warnings=(*earlier.warnings, Notice("incomplete", message)))

    def _for_every_row(self, recent: Array, earlier: float) -> Array:
        older = len(self.series) - recent.shape[1]
        return np.pad(recent, ((0, 0), (older, 0)), constant_values=earlier)


def as_it_stood(
    source: Source, *, nowcast: bool = True, seed: int = 1, **options: Unpack[ReadOptions]
) -> Standing:
    """Read `source`, and allow for late reports if it has report dates and `nowcast` is true."""
    series = read(source, **options)
    if series.reports is None or series.kind != "new":
        return replace(Standing.complete(series), warnings=_recent_onsets(series) * nowcast)

    def day(name: str) -> int | None:
        given, form = options.get(name), options.get("date_format")
        return None if given is None else one_day(given, series.dated, name, form)

    until, as_of = day("until"), day("as_of")
    if as_of is None and until is None:
        as_of = series.as_of
    if not nowcast and as_of is None:
        return Standing.complete(series)
    was_cut = series.reports.events.max() > series.ends[-1]
    last = until if until is not None else int(series.ends[-1]) if was_cut else None
    given = as_of is not None
    if as_of is not None:
        series = replay.known_on(series, as_of)
    else:
        as_of = replay.last_known_day(series)
        if as_of > series.ends[-1]:
            series = replay.with_quiet_days(series, as_of)
    if last is not None:
        series = series.until(last)
    return standing_on(series, as_of, given, seed) if nowcast else Standing.complete(series)


def standing_on(series: Series, as_of: int, given: bool = True, seed: int = 1) -> Standing:
    """The nowcast of a series with report dates. `given` is whether the user chose `as_of`."""
    reports = series.reports
    assert reports is not None
    generator = np.random.default_rng(whole("--seed", seed, 0, 2**53))
    triangle = Triangle.of(series, reports, as_of)
    basis = f"by {quoted(reports.column)}, as of {series.name_day(as_of)}"
    basis += "" if given else " (the latest report date)"
    standing = replace(Standing.complete(series), as_of=as_of)
    if triangle.counts.sum() and (triangle.known.all() or not triangle.counts[:, 1:].any()):
        return replace(standing, statement=f"No late reports are expected, {basis}.")
    standing = replace(standing, warnings=_paused(series, triangle, as_of))
    why = _unlearnable(triangle)
    if not why:
        draws = draw_reports(triangle, DRAWS, generator)
        # Cases without a report date are taken to be reported like the others.
        dated = min(
            triangle.counts.sum() / max(np.nansum(series.values[-len(triangle.ages) :]), 1), 1
        )
        draws = draws._replace(later=np.asarray(draws.later / dated, dtype=float).round())
        low, high = np.quantile(draws.later[:, -7:].sum(axis=1), [0.05, 0.95])
        seen = np.nansum(series.values[-7:]) + 5
        if seen + high <= _WIDEST_RATIO * (seen + low):
            return _corrected(replace(standing, draws=draws), basis)
        why = "they have been changing, or few cases have had time to show the longer ones"
    return _declined(standing, triangle, why, basis, generator)


def _unlearnable(triangle: Triangle) -> str:
    if (cases := round(triangle.counts.sum())) < _FEWEST_CASES:
        return f"only {counted(cases, 'recent case')} ha{'s' if cases == 1 else 've'} both dates"
    if len(triangle.shortest_delays()) < _FEWEST_REPORT_DAYS:
        return f"the reports came on fewer than {_FEWEST_REPORT_DAYS} occasions"
    return ""


def _paused(series: Series, triangle: Triangle, as_of: int) -> tuple[Notice, ...]:
    if (pause := triangle.pause()) is None:
        return ()
    first, last = (series.name_day(as_of - ago) for ago in pause)
    message = (
        f"No case was reported from {first} to {last}, a more sudden stop than a fall in cases "
        "would explain. It is taken as a pause in reporting, not as a fall. Check for reports "
        "that are held up, and that the file is no older than --as-of."
    )
    return (Notice("incomplete", message),)


def _corrected(standing: Standing, basis: str) -> Standing:
    assert standing.draws is not None
    low, median, high = np.quantile(
        standing.draws.later.sum(axis=1), [0.05, 0.5, 0.95], method="inverted_cdf"
    )
    incomplete = np.median(standing.shares, axis=0) < _NEARLY_COMPLETE
    amount = f"about {rounded(median)} more {'case is' if median == 1 else 'cases are'}"
    statement = (
        f"Late reports are allowed for, {basis}: {amount if median else 'no more cases are'} "
        f"expected in the days so far (90% range {rounded(low)} to {rounded(high)})."
    )
    return replace(standing, incomplete=np.logical_or.accumulate(incomplete), statement=statement)


def _declined(
    standing: Standing, triangle: Triangle, why: str, basis: str, generator: np.random.Generator
) -> Standing:
    series = standing.series
    incomplete = np.zeros(len(series), dtype=bool)
    shares = None
    if triangle.counts.sum():
        shares = _rough_shares(triangle, generator)
        unsure = (np.median(shares, axis=0) < _MOSTLY_IN) | (triangle.ages == 0)
        incomplete[-len(unsure) :] = unsure
    declined = f"The delay to a report cannot be learnt: {why}."
    if not incomplete.any():
        return replace(standing, statement=f"No late reports are expected, {basis}.")
    first = series.name_day(series.starts[incomplete][0])
    message = (
        f"{declined} The counts from {first} on are probably incomplete, {basis}, so they are not "
        "taken to show a fall. Repeat this as reports come in."
    )
    return replace(
        standing,
        incomplete=incomplete,
        declined=declined,
        rough_shares=shares,
        statement=f"The counts from {first} on are taken as incomplete.",
        warnings=(*standing.warnings, Notice("incomplete", message)),
    )


def _rough_shares(triangle: Triangle, generator: np.random.Generator) -> Array:
    """For gamma delays of one to three times the mean seen, as the long ones are seen last."""
    by_delay = triangle.counts.sum(axis=0)
    seen = np.average(np.arange(len(by_delay)), weights=by_delay) + 0.5
    if len(shortest := triangle.shortest_delays()) < _FEWEST_REPORT_DAYS:
        # A batch clears the backlog, so its oldest cases overstate how far reports lag.
        seen = min(seen, 2 + shortest.mean() / 2)
    means = seen * 3 ** generator.random((DRAWS, 1))
    waited = triangle.ages + 1.0
    if pause := triangle.pause():
        waited -= np.clip(waited - pause[1], 0, pause[0] - pause[1] + 1)
    return np.asarray(special.gammainc(2, 2 * np.maximum(waited, 0.01) / means))


def _recent_onsets(series: Series) -> tuple[Notice, ...]:
    """A warning for a curve of onsets that runs up to the as-of day, or else to today."""
    by_onset = headers.ONSET.within(series.event) or headers.ONSET.within(series.name)
    today = datetime.date.today().toordinal() if series.dated else None
    now = today if series.as_of is None else series.as_of
    with_cases = series.ends[(series.values > 0) | series.bounded]
    if not by_onset or now is None or not len(with_cases) or series.kind == "current":
        return ()
    if not -7 <= now - with_cases[-1] <= _RECENT_DAYS:
        return ()
    message = (
        "The cases are counted by onset, and the last few days are probably incomplete: people who "
        "fell ill then may not be reported yet. A fall at the end may not be real. Give each "
        "case's report date (--report-column) to allow for this."
    )
    return (Notice("incomplete", message),)
