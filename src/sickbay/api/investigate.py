"""`investigate`: what a line list says besides its dates."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sickbay.core.checks import refusal, within
from sickbay.core.distributions import Distribution, given_delay
from sickbay.core.errors import SickbayError
from sickbay.core.wording import Account
from sickbay.data.options import ReadOptions
from sickbay.data.people.line_list import LineList
from sickbay.data.people.roster import Roster
from sickbay.data.series import Series
from sickbay.data.table import read_table
from sickbay.estimators.assumed import assumed
from sickbay.investigation import tallies
from sickbay.investigation.columns import Named
from sickbay.investigation.inquiry import Given, inquire
from sickbay.investigation.result import Investigation
from sickbay.investigation.spread import Interval
from sickbay.model.diseases import durations, find_disease

if TYPE_CHECKING:
    from sickbay.data.options import Source
    from sickbay.estimators.assumed import SerialInterval


def investigate(
    data: Source | LineList,
    *,
    groups: str | Sequence[str] | None = None,
    roster: Source | None = None,
    exposure: str | Sequence[str] | None = None,
    adjust_for: str | None = None,
    vaccinated: str | None = None,
    design: str | None = None,
    exposure_time: str | datetime.date | None = None,
    population: float | None = None,
    disease: str | None = None,
    latent: float | None = None,
    infectious: float | None = None,
    serial_interval: SerialInterval | None = None,
    incubation: str | float | Distribution | None = None,
    onset_to_death: str | Distribution | None = None,
    onset_to_admission: str | Distribution | None = None,
    **options: Unpack[ReadOptions],
) -> Investigation:
    """Who is ill, from what, where it spreads and how severe it is.

    Columns are found by their headers and values, and the result's `notes` say which were taken.

    Args:
        data: A line list of cases, of everyone at risk, or of cases and controls. Or a table of
            households' final sizes, of offspring counts, or of daily cases and deaths.
        groups: The columns of classes, wards, rooms or other groups.
        roster: Everyone at risk: a row for each person, or for each group with its size.
        exposure: The columns of exposures: yes or no, amounts, or a few choices.
        adjust_for: The column over whose strata exposures and the vaccine are pooled. Without it,
            each exposure is adjusted for the likeliest source.
        vaccinated: The column that says who is vaccinated: yes or no, doses, or dates.
        design: "cohort" (everyone at risk), "case-control" or "cases" (cases only).
        exposure_time: When everyone was exposed, as "2024-01-31 19:00", or the column that says.
        population: The number at risk, where neither the rows nor a roster give it.
        disease: A preset, for the time between cases.
        latent: Mean days from infection to being infectious, in place of the preset's.
        infectious: Mean days infectious, likewise.
        serial_interval: The time between cases, such as "gamma(mean=3, sd=1.5)".
        incubation: The expected incubation period: a mean in days, or a distribution. A warning
            says if that in the file is far from it, or from the preset's.
        onset_to_death: The delay, as a distribution in days. Without it, it is fitted to the file.
        onset_to_admission: Likewise.
        **options: Those of `read`, such as `ill`, `where` and `as_of`.

    Returns:
        An `Investigation`, with `answer` (sentences), `source`, `exposures`, `groups`,
        `vaccine_effectiveness`, `incubation`, `spread`, `households`, `offspring` and `severity`.
        It holds groups and counts, and no row of the file.

    Example:
        >>> import pandas as pd
        >>> import sickbay
        >>> guests = pd.DataFrame({
        ...     "ill": ["yes"] * 20 + ["no"] * 20,
        ...     "ate oysters": ["yes"] * 18 + ["no"] * 16 + ["yes"] * 6,
        ... })
        >>> source = sickbay.investigate(guests).source
        >>> print(source.name, source.risk_ratio)
        oysters 6 (1.61 to 22.4)
    """
    preset = None if disease is None else find_disease(disease)
    given = Given(
        Named(_names(groups), _names(exposure), adjust_for, vaccinated),
        None if population is None else within("--population", population, 1, 1e10),
        _interval(serial_interval, disease, latent, infectious),
        preset is None or preset.spreads_between_people,
        exposure_time,
        _delay("--onset-to-death", onset_to_death),
        _delay("--onset-to-admission", onset_to_admission),
        _delay("--incubation", incubation) or (preset.incubation if preset else None),
        durations(disease, latent, infectious),
    )
    if isinstance(data, LineList):
        if design is not None or any(value is not None for value in options.values()):
            cause = "This line list has been read already."
            raise refusal("data", cause, "Give `design` and the reading options to LineList.read.")
        people = data
    else:
        table = read_table(data, **options)
        if isinstance(data, Series) or (design is None and tallies.holds_counts(table)):
            account = table.account()
            if found := tallies.from_counts(table, given, account):
                said: dict[str, Any] = {
                    "notes": (*account.notes,),
                    "warnings": (*account.warnings,),
                }
                return Investigation(**vars(found), **said)
            raise SickbayError(
                "This is a table of counts, with no people, groups or outcomes in it.",
                "Give a line list, with a row for each person; add --line-list if this is one.",
                code="data",
                place=table.layout.origin.place,
            )
        people = LineList.read(table, design=design)
    kept = {column.name: people.table.texts(column)[0] for column in people.table.selected_by}
    everyone = None if roster is None else Roster.read(roster, kept)
    if everyone and (joined := people.with_everyone_in(everyone)):
        people, everyone = joined, None
    account = Account(list(people.notes), list(people.warnings))
    found = inquire(people, everyone, given, account)
    notices = tuple(sorted(dict.fromkeys(account.warnings), key=lambda w: w.code != "implausible"))
    return Investigation(**vars(found), notes=tuple(account.notes), warnings=notices)


def _names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    many = isinstance(given, list | tuple)
    return () if given is None else tuple(map(str, given)) if many else (str(given),)


def _interval(
    serial_interval: SerialInterval | None,
    disease: str | None,
    latent: float | None,
    infectious: float | None,
) -> Interval | None:
    generation = assumed(
        serial_interval, disease, latent, infectious, prefer_serial=True
    ).generation
    if generation is None:
        return None
    weights = generation.weights
    variance = weights @ (np.arange(len(weights)) - generation.mean) ** 2
    return Interval(generation.mean, float(np.sqrt(variance)))


def _delay(flag: str, given: str | float | Distribution | None) -> Distribution | None:
    return None if given is None else given_delay(flag, given)
