"""Nowcasts, Rt and forecasts on files as they stood, for docs/evidence/late-reports.md.

    python benchmarks/late_reports.py DATA [hub] [totals] [closed] [rt] [forecasts] [--every N]

DATA is the folder of public validation data. `--every` thins the dates, for a quick look.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import sickbay
from sickbay.forecasting.scores import weighted_interval_score

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from estimators.known_outbreaks import seir_infections
from estimators.late_lists import day, line_list

HUB_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


class Outbreak(NamedTuple):
    file: str
    event: str
    report: str
    serial_interval: str
    first: str
    last: str
    step: int  # days between the as-of dates


OUTBREAKS = {
    "Germany": Outbreak(
        "germany_covid_hosp", "test_date", "report_date", "gamma(mean=4.7, sd=2.9)",
        "2021-07-01", "2022-04-29", 5,
    ),
    "Ebola": Outbreak(
        "ebola_sierra_leone_2014", "onset", "sample_date", "gamma(mean=15.3, sd=9.3)",
        "2014-07-01", "2015-03-31", 4,
    ),
    "MERS": Outbreak(
        "mers_korea_2015", "onset", "report_date", "gamma(mean=12.6, sd=2.8)",
        "2015-05-28", "2015-06-09", 1,  # a week before the file stops
    ),
    "HUS": Outbreak("hus_2011", "hospitalised", "report_date", "", "2011-05-23", "2011-06-15", 1),
}  # fmt: skip


class Replay:
    """An outbreak's file, its final counts, and the dates on which it is looked at."""

    def __init__(self, data, name, every):
        self.outbreak = outbreak = OUTBREAKS[name]
        path = data / f"late-reports/{outbreak.file}.csv"
        self.series = sickbay.read(path, date_column=outbreak.event, report_column=outbreak.report)
        days = pd.to_datetime([self.series.label(day) for day in self.series.ends])
        self.final = pd.Series(self.series.values, days)
        self.dates = pd.date_range(outbreak.first, outbreak.last, freq=f"{outbreak.step * every}D")

    def hindsight(self, date):
        """The final counts up to that day."""
        return as_series(self.final[:date])

    def with_true_delays(self, date):
        """The counts so far, filled in by the delays that the cases around them turned out to have.

        No nowcast can know those, so this shows how much error is left to chance.
        """
        reports, today, final = self.series.reports, date.toordinal(), self.final[:date]
        near = np.abs(reports.events - (today - 3)) <= 7
        delays = np.maximum(reports.reported - reports.events, 0).astype(int)
        reached = np.bincount(delays[near], reports.counts[near], len(final)).cumsum()
        shares = (reached / reached[-1])[: len(final)][::-1]
        known = reports.reported <= today
        ages = (today - reports.events[known]).astype(int)
        seen = np.bincount(ages[ages >= 0], reports.counts[known][ages >= 0], len(final))[::-1]
        filled = seen / np.maximum(shares, 1e-3)
        filled[-7:] = seen[-7:] + (1 - shares[-7:]) * seen[-7:].sum() / shares[-7:].sum()
        return as_series(pd.Series(np.maximum(filled, 0).round(), final.index))


def as_series(counts):
    return sickbay.read(counts.rename("new_cases").rename_axis("date").reset_index(), kind="new")


def closed_outbreaks(habit, count):
    """Simulated line lists, each with the days by which 30%, 70% and 95% had fallen ill."""
    for run in range(count):
        random = np.random.default_rng([run, len(habit), 1])
        people, pace = random.choice([80, 200, 600]), random.choice([0.5, 1, 2])
        cases = seir_infections(random, people, random.uniform(1.6, 3), 2 * pace, 3 * pace, 2)
        onsets = np.repeat(np.arange(len(cases)), cases.astype(int))
        waits = random.gamma(2, random.uniform(0.75, 2.5), len(onsets))
        if habit == "shortening":  # waits pass three times as fast once a fifth are ill
            before = np.clip(np.quantile(onsets, 0.2) - onsets, 0, 2 * waits)
            waits = before + (2 * waits - before) / 3
        reports = (onsets + random.random(len(onsets)) + waits).astype(int)
        if habit == "weekdays only":
            weekday = (reports + run) % 7
            reports += np.where(weekday >= 5, 7 - weekday, 0)
        days = np.quantile(onsets, [0.3, 0.7, 0.95]).astype(int)
        yield onsets, reports, days[days >= reports.min()]


def quantiles(result):
    table = pd.DataFrame(result.to_dict()["quantiles"])
    table = table.pivot(index="target_end_date", columns="output_type_id", values="value")
    return table.set_axis(pd.to_datetime(table.index))


def reported_weeks(nowcast):
    table = nowcast.to_frame()
    return table.set_index(pd.to_datetime(table["end"]))["reported"].rolling(7, min_periods=1).sum()


def hub(data, every):
    """The German hub's task: each day, the 7-day totals that end 0 to 28 days back."""
    folder = data / "late-reports"
    truth = pd.read_csv(folder / "germany_hub_truth_40d.csv", index_col=0, parse_dates=True)
    excluded = pd.read_csv(folder / "germany_hub_excluded.csv", parse_dates=[0, 1])
    replay, scores = Replay(data, "Germany", 1), []
    series, in_file = replay.series, replay.final.rolling(7).sum()
    for date in pd.date_range("2021-11-22", "2022-04-29")[::every]:
        left_out = excluded["target_end_date"][excluded["forecast_date"] == date]
        ends = pd.date_range(end=date, periods=29).difference(left_out)
        result = sickbay.nowcast(series, as_of=str(date.date()), window=7)
        found, final = quantiles(result).loc[ends], truth["truth"][ends]
        wis = weighted_interval_score(found[HUB_LEVELS].T, final.to_numpy(), HUB_LEVELS)
        scores.append(
            pd.DataFrame(
                {
                    "WIS": wis,
                    "uncorrected": (final - reported_weeks(result)[ends]).abs(),
                    "50% held": final.between(found[0.25], found[0.75]),
                    "95% held": final.between(found[0.025], found[0.975]),
                    "of the file's own": in_file[ends].between(found[0.025], found[0.975]),
                }
            )
        )
    yield f"Germany, {len(scores)} dates", pd.concat(scores).mean()


def last_week(series, date, final):
    """The last seven days' total. Where the nowcast declines, it scores as the count so far."""
    result = sickbay.nowcast(series, as_of=str(date.date()), window=7)
    so_far = reported_weeks(result)[date]
    row = {"final": final, "uncorrected": abs(so_far - final), "declined": result.declined}
    if result.declined:
        return row | {"error": row["uncorrected"], "wis": row["uncorrected"]}
    found = quantiles(result).loc[date]
    return row | {
        "error": abs(found[0.5] - final),
        "wis": float(weighted_interval_score(found, final, found.index)),
        "held": found[0.05] <= final <= found[0.95],
    }


def week_scores(name, rows):
    table = pd.DataFrame(rows).astype(float)
    return f"{name}, {len(table)} dates", {
        "off by": (table["error"] / table["final"]).mean(),
        "uncorrected": (table["uncorrected"] / table["final"]).mean(),
        "error over uncorrected": table["error"].sum() / table["uncorrected"].sum(),
        "WIS over uncorrected": table["wis"].sum() / table["uncorrected"].sum(),
        "90% held": table["held"].mean(),
        "declined": table["declined"].mean(),
    }


def totals(data, every):
    for name in OUTBREAKS:
        replay = Replay(data, name, every)
        yield week_scores(
            name, [last_week(replay.series, d, replay.final[:d][-7:].sum()) for d in replay.dates]
        )


def closed(data, every):
    for habit in ("steady", "shortening", "weekdays only"):
        rows = []
        for onsets, reports, days in closed_outbreaks(habit, 40 // every):
            series = sickbay.read(line_list(onsets, reports))
            for last in days.tolist():
                final = ((last - 7 < onsets) & (onsets <= last)).sum()
                rows.append(last_week(series, pd.Timestamp(day(last)), final))
        yield week_scores(habit, rows)


def rt(data, every):
    """The latest Rt as it stood, against that from the final counts up to the same day."""
    for name in ("Germany", "Ebola"):
        replay = Replay(data, name, every)
        for method in ("cori", "smooth"):
            given = {"serial_interval": replay.outbreak.serial_interval, "method": method}
            rows = []
            for date in replay.dates:
                final = sickbay.rt(replay.hindsight(date), **given).latest.mean
                live, naive = (
                    sickbay.rt(replay.series, as_of=str(date.date()), nowcast=each, **given).latest
                    for each in (True, False)
                )
                told = sickbay.rt(replay.with_true_delays(date), **given).latest.mean
                rows.append((final, live.mean, naive.mean, told, live.lower, live.upper))
            final, live, naive, told, lower, upper = np.array(rows).T
            yield (
                f"{name}, {method}, {len(rows)} dates, {(final > 1).sum()} over 1",
                {
                    "put under 1": (live[final > 1] < 1).mean(),
                    "uncorrected": (naive[final > 1] < 1).mean(),
                    "with the true delays": (told[final > 1] < 1).mean(),
                    "whole interval under 1": (upper[final > 1] < 1).mean(),
                    "put over 1 when under": (live[final < 1] > 1).mean(),
                    "mean error": np.abs(live - final).mean(),
                    "95% held": ((lower <= final) & (final <= upper)).mean(),
                },
            )


def forecasts(data, every):
    """Daily cases 1 to 14 days ahead, scored on the final counts."""
    for name in ("Germany", "Ebola"):
        replay, rows = Replay(data, name, 2 * every), []
        for date in replay.dates:
            as_of, row = str(date.date()), []
            for result in (
                sickbay.forecast(replay.hindsight(date), 14),
                sickbay.forecast(replay.series, 14, as_of=as_of, nowcast=False),
                sickbay.forecast(replay.series, 14, as_of=as_of),
            ):
                found = quantiles(result)
                final = replay.final[found.index]
                row.append(weighted_interval_score(found.T, final.to_numpy(), found.columns).mean())
            rows.append([*row, final.between(found[0.05], found[0.95]).mean()])
        hindsight, naive, live, held = np.mean(rows, axis=0)
        yield (
            f"{name}, {len(rows)} dates",
            {"WIS over hindsight": live / hindsight, "uncorrected": naive / hindsight}
            | {"90% held": held},
        )


def main():
    parts = {part.__name__: part for part in (hub, totals, closed, rt, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(parts)}")
    parser.add_argument("--every", type=int, default=1)
    given = parser.parse_args()
    for name in given.parts or parts:
        for label, figures in parts[name](given.data, given.every):
            shown = ", ".join(f"{key} {value:.3f}" for key, value in figures.items())
            print(f"{name}: {label}: {shown}", flush=True)


if __name__ == "__main__":
    main()
