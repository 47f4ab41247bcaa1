import base64
import csv
import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from outbreaks import MEXICO, SCHOOL, codes, messages, table

import sickbay
from sickbay import Reduce, Study
from sickbay.report.curves import ranking

HOSTILE = '=cmd|<script>alert("x")</script> $\\frac{a$ ' + "long" * 30
FLU = {"disease": "influenza"}


@pytest.fixture(scope="module")
def school(tmp_path_factory):
    """The main job, on a column with an awkward name."""
    folder = tmp_path_factory.mktemp("school")
    rows = [row[:2] for row in csv.reader((SCHOOL / "cases.csv").read_text().splitlines())]
    rows[0][1] = HOSTILE
    with (folder / "cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    sickbay.analyze(folder / "cases.csv", folder / "out", population=763, kind="current", **FLU)
    return folder / "out"


def test_the_report_comes_with_its_tables_figures_and_study(school):
    names = {path.name for path in school.iterdir()}
    assert names >= {"report.html", "result.json", "study.toml", "data.csv", "fit.csv"}
    assert names >= {
        f"{n}.{kind}" for n in ("fit", "forecast", "remedies") for kind in ("png", "svg")
    }
    result = json.loads((school / "result.json").read_text())
    assert {"SIR", "SEIR"} <= {row["model"] for row in result["models"]}
    scores = [row["aicc"] for row in result["models"]]
    assert scores == sorted(scores)
    assert "current counts" in result["skipped"]["rt"]


def test_the_school_gets_one_r_and_every_figure_is_the_assessments(school):
    result = json.loads((school / "result.json").read_text())
    r0, assessment = result["r0"], result["assessment"]
    assert r0["upper"] < 4 * r0["lower"]
    assert result["attack_rate"]["lower"] < 512 / 763 < result["attack_rate"]["upper"]
    for key in ("r0", "attack_rate", "forecast", "remedies", "answer"):
        assert result[key] == assessment[key], key
    assert f"{r0['estimate']:.1f} others" in result["answer"]["how_fast"]
    shown = (school / "report.html").read_text().split("<summary>study.toml")[0]
    assert not re.search(r"<t[dh][^>]*>R0", shown)


def test_the_saved_study_repeats_the_analysis_wherever_it_is_moved(school, tmp_path, cli):
    moved = shutil.copytree(school, tmp_path / "moved")
    first = json.loads((school / "result.json").read_text())
    again = cli("analyze", moved / "study.toml", "--json").json
    for key in again.keys() - {"data", "methods"}:
        assert again[key] == first[key], key
    assert again["data"][0]["rows"] == first["data"][0]["rows"]
    fitted = cli("fit", moved / "study.toml", "--json").out
    # One warning gives a command, which names the study's file.
    assert json.loads(fitted.replace(str(moved / "study.toml"), "study.toml")) == first["fit"]


def test_a_column_name_stays_text_everywhere(school):
    page = (school / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    pictures = [base64.b64decode(data) for data in re.findall(r"base64,([^\"]+)", page)]
    for picture in [*pictures, *(path.read_bytes() for path in school.glob("*.svg"))]:
        assert not [node for node in ElementTree.fromstring(picture).iter() if "script" in node.tag]
    for path in school.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith("=")], path.name


@pytest.mark.parametrize("width", [390, 1280])
def test_in_a_browser_it_is_quiet_offline_and_fits_the_screen(school, width):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": width, "height": 800})
        complaints, requests = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((school / "report.html").as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        widest = page.evaluate("document.documentElement.scrollWidth")
        tops = page.evaluate(
            "['h1', '.figures', '.first img', '.answer']"
            ".map(each => document.querySelector(each).getBoundingClientRect().top)"
        )
        opening = page.inner_text(".answer")
        images = page.evaluate("[...document.images].map(each => [each.naturalWidth, each.alt])")
        browser.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [
        (school / "report.html").as_uri()
    ]
    assert widest <= width
    assert max(tops) < 650
    assert len(opening.split()) <= 150
    assert len(images) == 4  # the curve, R, the measures and the fitted curve
    assert all(size > 0 and len(alt) > 20 for size, alt in images)


def test_a_failed_or_interrupted_run_leaves_the_earlier_report_whole(
    school, tmp_path, cli, monkeypatch
):
    out = shutil.copytree(school, tmp_path / "out")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    assert cli("analyze", SCHOOL / "cases.csv", "--population", 100, "-o", out).code == 2

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("sickbay.core.style.render", interrupt)
    assert cli("analyze", SCHOOL / "study.toml", "-o", out).code == 130
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_without_durations_none_is_assumed():
    report = sickbay.analyze(SCHOOL / "cases.csv", population=763)
    found = report.to_dict()
    assert report.r0.estimate is None
    assert found["growth_rate"]["estimate"] == pytest.approx(1.09, abs=0.1)
    assert len(found["r0_methods"]["by_generation_time"]) > 3
    assert "--disease" in messages(report, "assumed")
    assert "--disease" in found["skipped"]["remedies"]


def test_mexico_is_read_as_cumulative_and_its_fit_is_not_trusted():
    report = sickbay.analyze(MEXICO / "cases.csv", population=112e6, **FLU)
    assert report.to_dict()["data"][0]["kind"] == "cumulative"
    assert {"unchanged-total", "poor-fit"} <= codes(report)
    assert next(iter(report.answer.values())).startswith("Only as a rough guide")
    assert report.to_dict()["remedies"] is None


def simulated(initial=None, **changes):
    study = Study(
        parameters={"r0": 3, "latent": 2, "infectious": 3},
        model={"preset": "seir"},
        population={"size": 5000, "initial": {"I": 2} | (initial or {})},
        simulation={"days": 90},
        **changes,
    )
    means = sickbay.simulate(study).curves("I", new=True)[0, 1:]
    return table(new_cases=np.random.default_rng(1).poisson(means))


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ({}, "SEIR"),
        ({"initial": {"R": 1500}}, "SEIR with prior immunity"),
        (
            {"interventions": [Reduce(factor=0.3, start=22, ramp=5)]},
            "SEIR with a change in transmission",
        ),
    ],
)
def test_the_model_behind_simulated_counts_is_chosen_and_its_r0_found(truth, model):
    report = sickbay.analyze(simulated(**truth), population=5000, latent=2, infectious=3)
    assert report.to_dict()["model"] == model
    assert report.fit.r0.estimate == pytest.approx(3, rel=0.1)
    assert report.r0.lower < (2.1 if "initial" in truth else 3) < report.r0.upper


def test_warnings_have_dates_as_people_write_them_and_say_what_to_do(tmp_path):
    counts = [1, 2, 4, "", 11, 9, 7, 4, 2, 1]
    rows = [f"2024-03-{day:02},{count}" for day, count in enumerate(counts, 1)]
    (tmp_path / "cases.csv").write_text("\n".join(["date,new cases 2024-03-01", *rows]))
    report = sickbay.analyze(tmp_path / "cases.csv", tmp_path / "out", population=90, **FLU)
    for shown in (" ".join(str(report).split()), (tmp_path / "out/report.html").read_text()):
        assert "4 March 2024 (line 5)" in shown
        assert "new cases 2024-03-01" in shown
        assert "Fill in any count that you know." in shown


def test_nearly_everyone_ill_gives_a_high_r0_and_no_more_cases_than_people():
    counts = table(new_cases=[2, 5, 14, 40, 95, 140, 110, 55, 22, 8, 3, 1, 0, 0])
    found = sickbay.analyze(counts, population=500, **FLU).to_dict()
    assert found["r0"]["upper"] > -np.log(5 / 500) / 0.99  # what the final size implies
    assert found["r0"]["lower"] > 2
    assert max(row["value"] for row in found["forecast"]["quantiles"]) <= 5


def test_counts_that_only_fall_are_said_to_have_perhaps_missed_the_start():
    report = sickbay.analyze(
        table(new_cases=[50, 40, 31, 22, 18, 12, 9, 5, 4, 2]), population=800, **FLU
    )
    assert "open near their highest" in messages(report, "unidentified")
    assert report.assessment.r_now.upper < 1


def test_two_cases_get_a_report_without_a_curve_whose_study_repeats_it(tmp_path):
    first = sickbay.analyze(table(new_cases=[1, 0, 1]), tmp_path, population=40, **FLU)
    assert first.fit is None
    assert "too few counts" in first.skipped["fit"]
    assert sickbay.analyze(tmp_path / "study.toml").answer == first.answer


def test_what_is_known_of_an_outbreak_is_saved_with_its_report_dates(tmp_path, cli):
    random = np.random.default_rng(3)
    days = np.repeat(np.arange(16), [1, 0, 1, 2, 1, 3, 4, 3, 6, 7, 5, 8, 6, 7, 5, 6])
    onsets = pd.Timestamp("2024-03-01") + pd.to_timedelta(days, "D")
    reported = onsets + pd.to_timedelta(random.poisson(2, len(days)), "D")
    people = {
        "name": [f"Zed Q{k}" for k in range(len(days))],
        "onset": onsets,
        "reported": reported,
    }
    pd.DataFrame(people).to_csv(tmp_path / "list.csv", index=False)
    flags = ["--population", 200, "--serial-interval", "gamma(mean=3, sd=1.5)", "--incubation", 2]
    flags += ["--susceptible", 0.8, "--measures", "2024-03-10", "--as-of", "2024-03-16"]
    out = tmp_path / "out"
    first = cli(
        "analyze", tmp_path / "list.csv", *flags, "--title", "<Elm>", "-o", out, "--json"
    ).json
    assert "not yet reported" in first["answer"]["how_large"]
    assert first["r0"]["estimate"] == pytest.approx(
        first["assessment"]["r_start"]["estimate"] / 0.8
    )
    again = cli("analyze", out / "study.toml", "--json").json
    for key in ("title", "answer", "r0", "attack_rate", "model"):
        assert again[key] == first[key], key
    assert "--measures 2024-03-10" in first["methods"]["command"]
    assert "<h1>&lt;Elm&gt;</h1>" in (out / "report.html").read_text()
    assert not [path.name for path in out.iterdir() if b"Zed Q" in path.read_bytes()]


def test_a_curve_that_cannot_be_fitted_is_named(monkeypatch):
    fitted = ranking.maximum

    def unless_unseen(problem, starts):
        if "seen" in problem.space.names:
            raise sickbay.SickbayError("It could not be solved.")
        return fitted(problem, starts)

    monkeypatch.setattr(ranking, "maximum", unless_unseen)
    counts = table(new_cases=[1, 2, 4, 9, 14, 17, 12, 8, 3, 1])
    report = sickbay.analyze(counts, population=120, **FLU)
    assert "SEIR with unseen cases" in messages(report, "skipped")
    assert (
        report.to_dict()["models_not_fitted"]["SEIR with unseen cases"] == "It could not be solved."
    )


def test_a_study_is_answered_by_its_own_model(tmp_path):
    report = sickbay.analyze(SCHOOL / "study.toml", tmp_path)
    assert report.assessment is None
    assert report.r0 == report.fit.r0
    assert sum(len(f"{key} {text}".split()) for key, text in report.answer.items()) <= 150
    assert (
        f"<h1>{report.study.title}".replace("'", "&#39;") in (tmp_path / "report.html").read_text()
    )


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([0, 1, 0], "only one case"),
        ([0] * 20, "Every count is zero"),
        ([30, 50, 40, 9, 1], "130 cases"),
    ],
)
def test_counts_that_cannot_be_analysed_are_refused_with_no_output(counts, words, tmp_path, cli):
    table(new_cases=counts).to_csv(tmp_path / "cases.csv", index=False)
    ran = cli("analyze", tmp_path / "cases.csv", "--population", 100, "-o", tmp_path / "out")
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err
    assert not (tmp_path / "out").exists()


def test_an_option_that_would_be_ignored_is_refused(cli):
    assert "--population" in cli("analyze", SCHOOL / "study.toml", "--population", 5).err
    assert "--engine" in cli("analyze", SCHOOL / "cases.csv", "--engine", "ode").err


@pytest.mark.validation
def test_a_recurring_disease_gets_no_r0_from_one_wave(public_data):
    report = sickbay.analyze(
        public_data / "outbreaks/measles_ew_weekly_1948_1966.csv", disease="measles"
    )
    assert report.r0.estimate is None
    assert "no R0 is claimed" in messages(report, "skipped")
