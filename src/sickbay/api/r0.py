"""`r0`: from a case file, a growth rate, a final size or the time between epidemics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from sickbay.core.checks import fraction, only_one, refusal, within
from sickbay.core.errors import Notice
from sickbay.core.results import Estimate
from sickbay.core.wording import listed, quoted
from sickbay.data.options import ReadOptions
from sickbay.data.reader import read
from sickbay.data.table import read_table
from sickbay.estimators.assumed import SerialInterval, assumed
from sickbay.estimators.final_size import LARGEST_R0, FinalSize, Groups
from sickbay.estimators.from_growth import FromGrowth
from sickbay.estimators.late.standing import as_it_stood
from sickbay.estimators.period import Endemic, Period, measure_period
from sickbay.estimators.regression import FASTEST
from sickbay.estimators.side_by_side import R0Estimates, estimate_r0
from sickbay.model.diseases import durations
from sickbay.population.matrices import doubt_orientation, label_order

if TYPE_CHECKING:
    from sickbay.data.options import Source
    from sickbay.data.series import Day

_MOST_GROUPS = 200
_SHARES = ("susceptible", "susceptibility")


def estimate(
    data: Source,
    *,
    population: float | None = None,
    disease: str | None = None,
    latent: float | None = None,
    infectious: float | None = None,
    latent_stages: int = 1,
    infectious_stages: int = 1,
    serial_interval: SerialInterval | None = None,
    histogram: bool = False,
    susceptible: float | Sequence[float] | None = None,
    reporting: float = 1.0,
    waves: int | None = None,
    start: Day | None = None,
    end: Day | None = None,
    growth_method: str = "negbin",
    nowcast: bool = True,
    **options: Unpack[ReadOptions],
) -> R0Estimates:
    """R0 by growth, by White-Pagano likelihood and by final size, and which to trust.

    Args:
        data: A case file or table.
        population: The number of people at risk, which the final size needs.
        disease: A preset, for the latent and infectious periods.
        latent: Mean days from infection to being infectious, in place of the preset's.
        infectious: Mean days infectious, likewise.
        latent_stages: The Erlang stages of the latent period; 1 is exponential.
        infectious_stages: Those of the infectious period.
        serial_interval: In place of the periods: a distribution, a file of lags and probabilities,
            or the probabilities of lags 0, 1, 2 and so on.
        histogram: Take a tabulated serial interval as R's R0 package does: half a day longer.
        susceptible: The share susceptible at the start, or one for each wave.
        reporting: The share of infections that were counted.
        waves: The most waves to look for; 1 never splits.
        start: The first day of the growth window, which is otherwise chosen.
        end: Its last day.
        growth_method: "negbin", "poisson" or "log-cumulative".
        nowcast: Whether to leave out the last rows while report dates show them to be incomplete.
            They stay if `start` or `end` is given.
        **options: The options of `read`.

    Returns:
        `r0` by the trusted method, if any, and the `waves` with their growth. `to_frame()` has a
        row for each method and wave.

    Example:
        >>> cases = sickbay.Series.of([2, 3, 5, 9, 14, 22, 25, 21, 15, 11, 6, 4])
        >>> sickbay.r0.estimate(cases, population=300, disease="influenza").r0
    """
    stages = (latent_stages, infectious_stages)
    basis = assumed(serial_interval, disease, latent, infectious, stages, histogram=histogram)
    late = as_it_stood(data, nowcast=nowcast and start is None and end is None, **options)
    series = late.complete_rows()
    return estimate_r0(
        replace(series, warnings=(*series.warnings, *late.warnings)),
        basis.generation,
        population=population,
        susceptible=susceptible,
        reporting=reporting,
        waves=waves,
        start=start,
        end=end,
        growth_method=growth_method,
        assumption=basis.statement,
        usual=basis.usual_r0,
    )


def growth(
    *,
    rate: float,
    latent: float | None = None,
    infectious: float | None = None,
    latent_stages: int = 1,
    infectious_stages: int = 1,
    susceptible: float = 1.0,
    serial_interval: SerialInterval | None = None,
    histogram: bool = False,
    disease: str | None = None,
) -> FromGrowth:
    """Rn and R0 from a growth rate per day, given durations in days or a serial interval.

    Args:
        rate: The growth rate per day.
        disease: A preset, for the latent and infectious periods.
        latent: Mean days from infection to being infectious, in place of the preset's.
        infectious: Mean days infectious, likewise.
        latent_stages: The Erlang stages of the latent period; 1 is exponential.
        infectious_stages: Those of the infectious period.
        serial_interval: In place of the periods: a distribution, a file of lags and probabilities,
            or the probabilities of lags 0, 1, 2 and so on.
        histogram: Take a tabulated serial interval as R's R0 package does: half a day longer.
        susceptible: The share who were susceptible.

    Returns:
        `rn`, for the population as it was, and `r0`, for a fully susceptible one.

    Example:
        >>> round(sickbay.r0.growth(rate=0.25, latent=2, infectious=2).r0.estimate, 2)
        2.25
    """
    stages = (latent_stages, infectious_stages)
    basis = assumed(serial_interval, disease, latent, infectious, stages, histogram=histogram)
    rate = within("--rate", rate, -FASTEST, FASTEST)
    return FromGrowth(rate, basis.required(), fraction("--susceptible", susceptible))


def final_size(
    *,
    cases: float | None = None,
    r0: float | None = None,
    population: float | None = None,
    susceptible: float = 1.0,
    reporting: float = 1.0,
    groups: Source | None = None,
    per_capita: bool = False,
) -> FinalSize:
    """R0 from a finished outbreak's `cases`, or its cases from `r0`; and the herd threshold.

    Args:
        cases: The cases reported. Give this or `r0`.
        r0: The basic reproduction number.
        population: The number of people. Give this or `groups`.
        susceptible: The share who were susceptible at the start.
        reporting: The share of infections that are counted.
        groups: A table with a row for each group: its population, its row of the contact matrix
            and, optionally, a name, `susceptible` and `susceptibility`.
        per_capita: Whether that matrix has been divided by the size of the group contacted.

    Returns:
        `r0`, `cases` and the `attack_rate`.

    Example:
        >>> sickbay.r0.final_size(cases=512, population=763).r0
    """
    only_one(cases=cases, r0=r0)
    only_one(population=population, groups=groups)
    susceptible, reporting = (
        fraction("--susceptible", susceptible),
        fraction("--reporting", reporting),
    )
    notices: list[Notice] = []
    if groups is None:
        people = Groups.one(within("--population", population, 1, 1e11), susceptible)
    else:
        people = _read_groups(groups, susceptible, per_capita, notices)
    if r0 is None:
        return FinalSize.from_cases(people, within("--cases", cases, 0, 1e11), reporting, notices)
    return FinalSize.from_r0(people, within("--r0", r0, 0, LARGEST_R0), reporting, notices)


def _read_groups(
    data: Source, susceptible: float, per_capita: bool, notices: list[Notice]
) -> Groups:
    from sickbay.data.headers import folded

    table = read_table(data)
    named = {folded(column.name): column for column in table.columns}
    labels = named.pop("group", None)
    remedy = (
        "Give a row for each group, with the columns population, one of contacts named for each "
        "group, and optionally group, susceptible and susceptibility."
    )
    matrix = [column for name, column in named.items() if name not in ("population", *_SHARES)]
    if "population" not in named or len(matrix) != len(table) or len(table) > _MOST_GROUPS:
        cause = f"There are {len(table)} groups and {len(matrix)} columns of contacts."
        raise table.error(cause if "population" in named else "There is no population.", remedy)
    names = [*table.texts(labels)] if labels else [f"group {n + 1}" for n in range(len(table))]
    if labels:
        headings = [column.name for column in matrix]
        order = label_order(headings, names, table.layout.origin.place)
        matrix = [matrix[place] for place in order] or matrix
        if not order:
            message = (
                f"The columns {listed(map(quoted, headings))} do not name the groups, so they are "
                "taken in the order of the rows."
            )
            notices.append(Notice("assumed", message))
    sizes, contacts = (
        table.numbers(named["population"]),
        np.column_stack([*map(table.numbers, matrix)]),
    )
    share, relative = (
        table.numbers(named[name]) if name in named else np.full(len(table), default)
        for name, default in zip(_SHARES, (susceptible, 1.0), strict=True)
    )
    numbers = np.column_stack([sizes, contacts, share, relative])
    sound = (sizes > 0) & (share <= 1) & ((numbers >= 0) & (numbers <= 1e11)).all(axis=1)
    if not sound.all():
        raise table.error(
            "A number in this row is blank, negative or too large.",
            "A population is above 0, and `susceptible` is a fraction from 0 to 1.",
            row=int(np.argmin(sound)),
        )
    if not np.linalg.eigvals(contacts).any():
        raise table.error("These contacts let no infection spread.", remedy)
    if not per_capita and np.allclose(contacts, contacts.T) and np.ptp(sizes) > 0.1 * sizes.min():
        message = (
            "The contact matrix is symmetric although the groups differ in size, as a per-capita "
            "matrix is. It is read as the contacts of one person; if it is not, add --per-capita."
        )
        notices.append(Notice("assumed", message))
    contacts = contacts * (sizes if per_capita else 1)
    notices += doubt_orientation(contacts, sizes)
    return Groups(tuple(names), sizes, share, relative, contacts)


def period(
    data: Source | None = None,
    *,
    years: float | None = None,
    r0: float | None = None,
    age_at_infection: float | None = None,
    latent: float | None = None,
    infectious: float | None = None,
    disease: str | None = None,
    life_expectancy: float = 70,
    start: Day | None = None,
    **options: Unpack[ReadOptions],
) -> Period:
    """The years between epidemics, R0 and the mean age at infection, from any one of them.

    Args:
        data: Four years of counts or more, in which the period is measured.
        years: The years between epidemics.
        r0: The basic reproduction number.
        age_at_infection: Its mean, in years.
        disease: A preset, for the latent and infectious periods.
        latent: Mean days from infection to being infectious, in place of the preset's.
        infectious: Mean days infectious, likewise.
        life_expectancy: In years.
        start: The day from which `data` are used.
        **options: The options of `read`.

    Returns:
        `years`, `r0` and `age_at_infection`.

    Example:
        >>> sickbay.r0.period(r0=15, disease="measles").years
    """
    only_one(FILE=data, years=years, r0=r0, age_at_infection=age_at_infection)
    life_expectancy = within("--life-expectancy", life_expectancy, 0.01, 200)
    times = durations(disease, latent, infectious)
    endemic = None
    if times is not None:
        days = within("--latent, --infectious", (times.latent or 0) + times.infectious, 0.001, 3650)
        endemic = Endemic(days, life_expectancy, times.statement)
    if data is not None:
        spectrum = measure_period(read(data, **options), start)
        return Period(spectrum.period, endemic, spectrum)
    if unused := [name for name, value in {"start": start, **options}.items() if value is not None]:
        raise refusal(f"--{unused[0].replace('_', '-')}", "It applies to a FILE.", "Leave it out.")
    if endemic is None:
        raise refusal(
            "--latent, --infectious",
            "The period depends on how long an infection lasts, and nothing is assumed.",
            "Give both in days, or --disease.",
        )
    if r0 is not None:
        age = endemic.age_from_r0(within("--r0", r0, 1, LARGEST_R0, above=True))
    elif age_at_infection is not None:
        age = within("--age-at-infection", age_at_infection, 0.001, 200)
    else:
        return Period(Estimate(within("--years", years, 0.001, 200)), endemic)
    return Period(Estimate(endemic.period_from_age(age)), endemic)
