import datetime
import functools

import numpy as np
import pandas as pd
import pytest
from outbreaks import codes, messages

import sickbay
from sickbay import Series

FLU = {"disease": "influenza", "population": 300}
WAVE = [1, 0, 2, 2, 5, 7, 12, 17, 24, 28, 27, 24, 18, 13, 8, 6, 3, 2, 1, 1]
MEAL = [1, 0, 0, 9, 38, 17, 4, 2, 1, 0, 1]


@functools.cache
def of_wave(days):
    return sickbay.assess(Series.of(WAVE[:days]), **FLU)


def words(found):
    return sum(len(f"{question} {text}".split()) for question, text in found.answer.items())


def test_the_figures_of_a_growing_outbreak_agree_with_each_other():
    found = of_wave(8).to_dict()
    assert 1 < found["r_start"]["lower"] < found["r_start"]["upper"] < 7
    assert found["r_now"]["estimate"] < found["r_start"]["estimate"]
    for end in ("median", "lower", "upper"):
        assert found["final_size"][end] == sum(WAVE[:8]) + found["more_cases"][end] <= 300
    assert found["final_size"]["lower"] < sum(WAVE) < found["final_size"]["upper"]
    assert found["over"]["probability"] < 0.01
    assert found["attack_rate"]["estimate"] == pytest.approx(sum(WAVE[:8]) / 300)
    assert len({row["target_end_date"] for row in found["forecast"]["quantiles"]}) >= 7
    assert found["measures"] is None
    assert "at least" in found["answer"]["how_fast"]


def test_what_would_help_looks_forward_and_speaks_of_spread_before_symptoms():
    remedies = of_wave(8).to_dict()["remedies"]
    now, later, slower, fewer, _, both = (
        r["share_averted"]["estimate"] for r in remedies["rows"][:6]
    )
    assert both > now > max(later, slower, fewer) > 0
    assert "before symptoms" in " ".join(remedies["assumptions"])


def test_the_same_seed_gives_the_same_answer_on_any_number_of_threads():
    one, three = (sickbay.assess(Series.of(WAVE[:8]), threads=n, **FLU) for n in (1, 3))
    assert one.to_dict() == three.to_dict() == of_wave(8).to_dict()


def weekly():
    return Series.of(np.add.reduceat([*WAVE, 0], [0, 7, 14]), ends=[7, 14, 21])


def hidden():
    values = np.array(WAVE, dtype=float)
    return Series.of(np.where((values > 0) & (values < 5), np.nan, values), bounds=(1, 4))


def current():
    return Series.of(np.convolve(WAVE, [1, 1, 1])[: len(WAVE)], kind="current")


@pytest.mark.parametrize(
    "form",
    [
        lambda: Series.of(np.cumsum(WAVE), kind="cumulative"),
        lambda: Series.of(
            np.cumsum(WAVE)[[0, 3, 4, 8, 9, 14, 19]],
            kind="cumulative",
            ends=[1, 4, 5, 9, 10, 15, 20],
        ),
        lambda: Series.of([np.nan if day in (5, 6, 12) else n for day, n in enumerate(WAVE)]),
        weekly,
        hidden,
        current,
    ],
)
def test_other_forms_of_the_same_counts_tell_the_same_story(form):
    found, daily = sickbay.assess(form(), **FLU), of_wave(len(WAVE))
    assert found.r_start.lower < daily.r_start.estimate < found.r_start.upper
    assert found.r_now.estimate < 1
    cases = found.to_dict()["cases_so_far"]
    assert 0.97 * cases["lower"] <= sum(WAVE) <= 1.03 * cases["upper"]
    assert words(found) <= 150


def test_a_meal_is_found_and_dated_and_no_vaccine_is_advised():
    found = sickbay.assess(Series.of(MEAL), population=200, disease="norovirus", measures=6)
    source = found.to_dict()["common_source"]
    assert source["probability"] > 0.9
    # Onsets peak on day 5, and norovirus takes little more than a day.
    assert 3 <= source["exposure"]["earliest"] <= 4 <= source["exposure"]["latest"] <= 5
    assert all(
        kind in found.answer["Where it came from"] for kind in ("source", "super", "testing")
    )
    assert found.answer["What would help"].startswith("Find the source")
    assert "accinat" not in str(found.to_dict()["remedies"]["rows"])
    assert words(found) <= 150
    assert of_wave(len(WAVE)).to_dict()["common_source"]["probability"] < 0.2


def test_a_line_list_that_has_long_been_quiet_is_over():
    first = datetime.date(2024, 3, 1)
    onsets = [first + datetime.timedelta(day) for day in (0, 2, 3, 3, 5, 6, 6, 8)]
    people = pd.DataFrame({"onset": onsets})
    soon, late = (
        sickbay.assess(people, as_of=day, **FLU).to_dict()["over"]
        for day in ("2024-03-10", "2024-04-15")
    )
    assert soon["probability"] < 0.6
    assert late["probability"] > 0.99
    assert soon["rule_date"] == late["rule_date"] == "2024-03-17"  # twice 4 days after the 9th
    assert "2024-03-10" < soon["date_95"] < "2024-03-25"


@pytest.mark.parametrize("quiet_days", [1, 30])
def test_only_a_known_disease_gets_an_all_clear(quiet_days):
    counts = Series.of(WAVE + [0] * quiet_days)
    known, unknown = sickbay.assess(counts, **FLU), sickbay.assess(counts, population=300)
    assert "sure" in known.answer["What comes next"]
    assert "sure" not in str(unknown)
    assert "(--disease) before calling it over" in unknown.answer["What comes next"]


def test_measures_that_cut_spread_are_credited_with_it():
    weights, counts = np.array([0.2, 0.35, 0.25, 0.13, 0.07]), [3.0] * 5
    for day in range(5, 32):
        counts.append((2.2 if day < 16 else 0.55) * weights @ counts[:-6:-1])
    series = Series.of(np.random.default_rng(1).poisson(counts))
    known = {"serial_interval": [0, *weights], "incubation": 1, "population": 20_000}
    taken = sickbay.assess(series, measures=16, **known).to_dict()["measures"]
    assert taken["factor"]["lower"] < 0.25 < taken["factor"]["upper"] < 0.6
    assert taken["r_before"]["lower"] < 2.2 < taken["r_before"]["upper"]
    assert taken["r_after"]["upper"] < 1
    assert taken["averted"]["estimate"] > 1000


def test_two_cases_are_enough_and_the_prior_is_said_to_decide():
    found = sickbay.assess(Series.of([1, 0, 1]), **FLU)
    assert "what is usual" in found.answer["How far to trust it"]
    assert {"unidentified", "few-cases"} <= codes(found)


def test_counts_that_defy_the_model_open_with_that_and_get_no_figures_for_measures():
    counts = [2, 3, 60, 0, 0, 0, 0, 0, 0, 75, 0, 0, 1, 0, 0, 0, 90, 0, 0, 0, 0, 0, 0, 85, 1]
    found = sickbay.assess(Series.of(counts), population=3000, disease="influenza")
    assert next(iter(found.answer)) == "How far to trust it"
    assert "poor-fit" in codes(found)
    assert found.to_dict()["remedies"]["rows"] == []


def test_without_a_disease_no_r_is_claimed():
    found = sickbay.assess(Series.of(WAVE[:8]))
    assert found.r_start.estimate is None
    assert "--disease" in messages(found, "assumed")
    assert "--population" in messages(found, "assumed")
    assert found.to_dict()["more_cases"]["median"] > 0


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"measures": 40}, "--measures"),
        ({"susceptible": 0.05}, "--susceptible"),
        ({"susceptible": 80}, "--susceptible"),
        ({"incubation": "soon"}, "--incubation"),
        ({"population": 20}, "46 cases, in a population of 20"),
    ],
)
def test_what_cannot_be_so_is_refused(given, said):
    with pytest.raises(sickbay.SickbayError, match=said):
        sickbay.assess(Series.of(WAVE[:8]), **FLU | given)


def test_the_command_prints_the_answer_first_and_saves_its_figures(cli, tmp_path):
    Series.of(WAVE[:8]).to_frame().to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--population", 300, "--disease", "influenza", "-o", tmp_path / "out"]
    assert cli("assess", tmp_path / "cases.csv", *flags).out.startswith("How large: 46 cases")
    assert {"curve.png", "forecast.csv"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_weekends_without_a_count_are_not_taken_for_a_pause():
    days = pd.date_range("2024-03-06", periods=len(WAVE) - 1)  # from a Wednesday to a Sunday
    totals = pd.Series(np.cumsum(WAVE[:-1]), days).where(days.day_of_week < 5).ffill()
    found = sickbay.assess(Series.of(np.diff(totals, prepend=0), ends=days.date), **FLU)
    assert "poor-fit" not in codes(found)
    assert found.r_start.lower < of_wave(len(WAVE)).r_start.estimate < found.r_start.upper
    assert found.to_dict()["cases_so_far"]["upper"] > totals.iloc[-1]
    rows = found.forecast.to_frame()
    assert rows[pd.to_datetime(rows.target_end_date).dt.day_of_week >= 5].value.max() == 0


def test_a_country_caught_mid_epidemic_with_a_weekly_rhythm_gets_only_its_r_now():
    days = np.arange(63)
    means = 800 * np.exp(0.02 * days) * np.array([1.4, 1.2, 1.1, 1.1, 1, 0.7, 0.5])[days % 7]
    series = Series.of(np.random.default_rng(1).poisson(means))
    found = sickbay.assess(series, population=5e7, serial_interval="gamma(mean=5, sd=2.5)")
    assert found.r_now.lower < (1 + 0.02 * 2.5**2 / 5) ** 4 < found.r_now.upper < 1.4
    assert found.r0.estimate is None
    assert found.to_dict()["common_source"]["probability"] == 0
    assert found.to_dict()["backtest"]["origins"] >= 1
    assert "poor-fit" not in codes(found)
    medians = found.forecast.to_frame().query("output_type_id == 0.5").value.to_numpy()
    assert medians[0] / medians[6] == pytest.approx(1.4 / 0.5 / np.exp(0.12), rel=0.15)


def test_once_everyone_has_been_ill_it_is_over():
    found = sickbay.assess(Series.of([1, 2, 6, 10, 8, 3]), population=30, disease="norovirus")
    assert found.to_dict()["over"]["probability"] == 1
    assert found.r_now.upper < 0.05
