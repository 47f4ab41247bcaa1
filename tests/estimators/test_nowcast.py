import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from estimators.late_lists import as_it_stood, day, line_list, steady

import sickbay
from sickbay.estimators.late import standing
from sickbay.estimators.late.triangle import Triangle


def last_week(result):
    """The 5%, 50% and 95% points of the last total."""
    last = {q["output_type_id"]: q["value"] for q in result.quantiles[-23:]}
    return last[0.05], last[0.5], last[0.95]


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("growth", [0, 0.08, -0.05])
def test_the_last_week_is_filled_in(growth):
    onsets, reports = steady(daily=40, growth=growth)
    truth = (onsets >= 33).sum()
    low, median, high = last_week(sickbay.nowcast(as_it_stood(onsets, reports, 39), window=7))
    assert ((onsets >= 33) & (reports <= 39)).sum() < 0.6 * truth
    assert low <= truth <= high
    assert median == pytest.approx(truth, rel=0.25)


def test_ranges_cover():
    held = []
    for seed in range(20):
        onsets, reports = steady(seed, daily=4, days=20, mean_delay=2.5, growth=0.05)
        low, _, high = last_week(sickbay.nowcast(as_it_stood(onsets, reports, 19), window=7))
        held.append(low <= (onsets >= 13).sum() <= high)
    assert np.mean(held) >= 0.9 - 2 * (0.09 / 20) ** 0.5


def test_a_weekend_without_reports_is_not_a_fall():
    onsets, reports = steady(daily=60, days=45, mean_delay=1)
    reports = reports + np.select([reports % 7 == 1, reports % 7 == 2], [2, 1])
    found = sickbay.nowcast(line_list(onsets, reports), as_of=day(44)).rows[-2:]
    assert [row["reported"] for row in found] == [0, 0]
    assert [row["expected"].estimate for row in found] == pytest.approx([60, 60], rel=0.3)


def triangle(onsets, reports, last):
    found = standing.as_it_stood(line_list(onsets, reports), as_of=day(last), nowcast=False)
    return Triangle.of(found.series, found.series.reports, found.as_of)


def test_an_old_outbreak_with_few_cases_a_day_is_not_taken_for_a_new_one():
    onsets, reports = steady(daily=5, days=120)
    assert not triangle(onsets, reports, 40).is_settled
    assert triangle(onsets, reports, 119).is_settled


def test_a_pause_in_reporting_is_warned_of_and_is_no_fall():
    onsets, reports = steady()
    paused = np.where(reports >= 33, np.maximum(reports, 39), reports)
    result = sickbay.rt(
        line_list(onsets, paused), as_of=day(38), serial_interval="gamma(mean=5, sd=2)"
    )
    assert any(f"from {day(33)} to {day(38)}" in each.message for each in result.warnings)
    assert result.latest.lower < 1 < result.latest.upper
    low, median, high = last_week(
        sickbay.nowcast(line_list(onsets, paused), as_of=day(38), window=7)
    )
    assert low <= ((onsets >= 32) & (onsets <= 38)).sum() <= high
    assert median == pytest.approx(140, rel=0.35)
    assert triangle(onsets, paused, 40).pause() == (7, 2)
    assert triangle(onsets, paused, 46).pause() is None


def test_a_file_weeks_older_than_the_as_of_day_has_those_weeks_incomplete():
    result = sickbay.nowcast(as_it_stood(*steady(), 32), as_of=day(55))
    assert result.declined
    assert all(row["incomplete"] for row in result.rows[30:])
    assert any("no older than --as-of" in each.message for each in result.warnings)


def test_weekly_batches_and_an_abrupt_end_are_no_pause():
    onsets, reports = steady(daily=60, days=70)
    for last in range(69, 85):
        assert triangle(onsets, reports, last).pause() is None
        assert triangle(onsets, reports + -reports % 7, min(last, 76)).pause() is None


def test_delays_that_have_shortened_are_not_taken_for_growth():
    onsets, _ = steady(daily=30, days=30)
    reports = onsets + np.random.default_rng(2).poisson(np.where(onsets < 14, 7, 1))
    low, median, high = last_week(sickbay.nowcast(as_it_stood(onsets, reports, 29), window=7))
    assert low <= (onsets >= 23).sum() <= high
    assert median == pytest.approx(210, rel=0.2)


def test_as_of_sees_nothing_later_and_the_default_is_stated():
    onsets, reports = steady(days=30)
    whole, cut = line_list(onsets, reports), as_it_stood(onsets, reports, 20)
    by_default = sickbay.nowcast(cut)
    assert f"as of {day(20)} (the latest report date)" in by_default.statement
    assert sickbay.nowcast(whole, as_of=day(20)).rows == by_default.rows
    assert sickbay.nowcast(sickbay.read(whole), as_of=day(20)).rows == by_default.rows


def test_a_mistyped_report_year_is_not_the_as_of_day():
    onsets, reports = steady(days=30)
    onsets, reports = onsets[reports <= 20], reports[reports <= 20]
    reports[5] += 3650
    assert sickbay.nowcast(line_list(onsets, reports)).to_dict()["as_of"] == day(20)


@pytest.mark.parametrize(
    ("onsets", "reports", "why"),
    [
        ([0, 2, 3, 5, 6, 7], [3, 6, 5, 8, 9, 9], "only 6 recent cases"),
        ([0, 1, 2, 3, 4, 5] * 5, [8] * 25 + [9] * 5, "fewer than 3 occasions"),
    ],
)
def test_it_declines_and_marks_the_days(onsets, reports, why):
    result = sickbay.nowcast(line_list(onsets, reports))
    assert result.declined
    assert why in result.warnings[-1].message
    assert result.warnings[-1].code == "incomplete"
    assert result.to_dict()["rows"][-1]["expected"] is None
    assert result.rows[0]["expected"].estimate == result.rows[0]["reported"]
    assert result.plot().axes


def test_a_finished_outbreak_expects_nothing():
    result = sickbay.nowcast(line_list(*steady(days=20)), as_of=day(70))
    assert result.still_expected.upper == 0
    assert not result.warnings


def test_weekly_rows():
    onsets, reports = steady(daily=30, days=140, mean_delay=8)
    table = as_it_stood(onsets, reports, 135)  # a Sunday
    table["onset"] = table["onset"].dt.strftime("%G-W%V")
    last = sickbay.nowcast(table).rows[-1]
    assert (last["start"], last["end"]) == (day(129), day(135))
    assert last["reported"] < 50
    assert last["expected"].lower < 210 < last["expected"].upper < 700


def test_a_file_without_report_dates_is_refused():
    with pytest.raises(sickbay.SickbayError, match="--report-column"):
        sickbay.nowcast(line_list(*steady()).drop(columns="report_date"))


@pytest.mark.parametrize(
    ("header", "found"),
    [
        ("Date notified", True),
        ("Meldedatum", True),
        ("sample_date", True),
        ("date_of_death", False),
        ("recovered", False),
    ],
)
def test_report_dates_are_known_by_their_header(header, found):
    series = sickbay.read(line_list(*steady(days=10), names=("onset", header)))
    assert (series.reports is not None) == found


def test_only_a_recent_onset_curve_is_warned_of():
    onsets = line_list(*steady(days=20)).drop(columns="report_date")
    assert not standing.as_it_stood(onsets).warnings
    assert not standing.as_it_stood(onsets, as_of=day(60)).warnings
    assert codes(standing.as_it_stood(onsets, as_of=day(20))) == {"incomplete"}
    onsets["onset"] += pd.Timestamp(datetime.date.today()) - onsets["onset"].max()
    assert "incomplete" in codes(sickbay.forecast(onsets, 3))
    assert "incomplete" not in codes(sickbay.forecast(onsets, 3, nowcast=False))


def test_the_command_saves_and_the_result_pickles(cli, tmp_path):
    as_it_stood(*steady(days=20), 19).to_csv(tmp_path / "cases.csv", index=False)
    found = cli("nowcast", tmp_path / "cases.csv", "--json", "-o", tmp_path / "out").json
    assert found["rows"][-1].keys() >= {"start", "end", "reported", "expected"}
    assert (tmp_path / "out" / "nowcast.png").exists()
    assert pickle.loads(pickle.dumps(sickbay.nowcast(tmp_path / "cases.csv"))).to_dict() == found


def test_r0_does_not_take_missing_reports_for_a_fall():
    cases = as_it_stood(*steady(daily=3, days=30, mean_delay=7, growth=0.12), 29)
    found, naive = (
        sickbay.r0.estimate(cases, population=5000, disease="influenza", nowcast=each)
        for each in (True, False)
    )
    assert naive.counts.values[-1] < 0.1 * naive.counts.values.max()
    assert found.counts.ends[-1] <= naive.counts.ends[-1] - 7
    assert found.to_dict()["waves"][0]["growth"]["rate"]["estimate"] == pytest.approx(
        0.12, abs=0.05
    )
    assert "incomplete" in codes(found)


def test_a_declined_row_with_many_reports_to_come_is_not_called_final():
    rows = sickbay.nowcast(line_list([0, 2, 3, 3, 4, 5, 5, 6], [2, 4, 5, 5, 6, 6, 6, 6])).rows
    assert [row["incomplete"] for row in rows] == [False] * 2 + [True] * 5


def test_a_list_that_was_reported_in_one_batch_is_incomplete_only_at_its_end():
    onsets = np.repeat(np.arange(14), 3)
    rows = sickbay.nowcast(line_list(onsets, np.full(len(onsets), 14))).rows
    assert [row["incomplete"] for row in rows] == [False] * 9 + [True] * 6
