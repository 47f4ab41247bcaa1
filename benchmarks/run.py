"""sickbay against its peers, as the Markdown tables of docs/evidence/performance.md.

Run `make bench`, or `python benchmarks/run.py [PART ...]`. The peers are installed in .venv-peers.
Every figure comes from a process of its own, one at a time. The exit status is 1 if two answers
disagree or a peer could not run; a target that is missed is only reported.
"""

import argparse
import functools
import importlib.util
import itertools
import json
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import against_release

WORKLOADS = Path(__file__).resolve().parent / "workloads"
PEERS_PYTHON = WORKLOADS.parents[1] / ".venv-peers/bin/python"
PINS = dict(pin.split("==") for pin in (WORKLOADS / "peers.txt").read_text().split())
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")}
# An installed package has its bytecode, so neither side compiles its source again for each command.
AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}
NO_DISPLAY = {"MPLBACKEND": "Agg", "TQDM_DISABLE": "1"}
MOST_STANDARD_ERRORS = 4
TURNS = 4  # a shared core can run at half speed for a minute, and each side needs a quiet spell
AVX2 = "@avx2"  # after a workload's name. Without the features, Numba keeps those of this processor
AVX2_ALONE = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


class Race(NamedTuple):
    label: str
    own: str
    peer: str
    packages: tuple[str, ...]
    goal: str = ""


_ROADRUNNER = ("libroadrunner", "antimony", "scipy")
RACES = {
    "w1": [
        Race("W1 school, a run", "w1", "w1_scipy", ("scipy",), "13 (20)"),
        Race("W1 with AVX2 alone", "w1" + AVX2, "w1_scipy", ("scipy",)),
        Race("W1", "w1", "w1_eon", ("EoN",)),
        Race("W1", "w1", "w1_fastgemf", ("fastgemf",)),
    ],
    "w2": [
        Race("W2 million people, a run", "w2", "w2_spkmc", ("spkmc",), "4 (10)"),
        Race("W2", "w2", "w2_scipy", ("scipy",), "2.5 (4)"),
    ],
    "w3": [
        Race("W3 well mixed, a run", "w3", "w3_rebop", ("rebop",), "3 (4)"),
        Race("W3 with AVX2 alone", "w3" + AVX2, "w3_rebop", ("rebop",)),
        Race("W3", "w3", "w3_bioscrape", ("bioscrape",), "2"),
    ],
    "w4": [
        Race("W4 solve, by `sweep`", "w4_sweep", "w4_solve_roadrunner", _ROADRUNNER, "10 (40)"),
        Race("W4 solve, engine alone", "w4_batch", "w4_solve_roadrunner", _ROADRUNNER, "10 (40)"),
        Race("W4 fit, counts in memory", "w4_fit", "w4_fit_roadrunner", _ROADRUNNER, "2.5 (5)"),
        Race("W4 fit, reading the file too", "w4_fit_file", "w4_fit_roadrunner", _ROADRUNNER),
        Race(
            "W4 fit, from each model's text", "w4_fit_whole", "w4_fit_whole_roadrunner", _ROADRUNNER
        ),
    ],
    "w5": [
        Race("W5 filter, exact events", "w5_events", "w5_pypomp", ("pypomp",), "1"),
        Race("W5 filter, binomial steps", "w5_steps", "w5_pypomp", ("pypomp",), "2 (3)"),
        Race("W5 by `likelihood`, exact events", "w5_command", "w5_pypomp", ("pypomp",)),
        Race("W5 exact events, AVX2 alone", "w5_events" + AVX2, "w5_pypomp" + AVX2, ("pypomp",)),
        Race("W5 binomial steps, AVX2 alone", "w5_steps" + AVX2, "w5_pypomp" + AVX2, ("pypomp",)),
    ],
    "w6": [
        Race(
            "W6 test, trace and quarantine, a run",
            "w6",
            "w6_epiworldpy",
            ("epiworldpy",),
            "12 (25)",
        ),
        Race("W6", "w6", "w6_covasim", ("covasim",), "300"),
    ],
}
GROWTH = {
    "people": "People on W2's network, from 100,000",
    "millions": "The same, from a million",
    "counts": "People on `gillespie`, from a million",
    "edges": "Edges among 100,000 people, from 500,000",
    "runs": "Runs of W1, from 4,000",
    "fading": "People around 50,000 fade-outs, from 100,000",
    "fading-seeds": "Seeds of 2,000 fade-outs among a million people, from 100",
}


class Failure(Exception):
    pass


def call(*command, folder=None, **variables):
    """What a command wrote to standard error."""
    environment = os.environ | ONE_THREAD | AS_INSTALLED | NO_DISPLAY | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise Failure((done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1])
    return done.stderr


@functools.cache
def install(package):
    """Each by itself, so that a peer with no release for this machine stops no other."""
    print(f"Installing {package}, unless it is there", file=sys.stderr)
    try:
        if not PEERS_PYTHON.exists():
            call(sys.executable, "-m", "venv", PEERS_PYTHON.parents[1])
        call(PEERS_PYTHON, "-m", "pip", "install", f"{package}=={PINS[package]}")
    except Failure as failure:
        return f"{package} could not be installed: {failure}"
    return ""


def figures(folder, side, name, *arguments, **variables):
    print("Running", name, *arguments, file=sys.stderr)
    if name.endswith(AVX2):
        name, variables = name.removesuffix(AVX2), variables | AVX2_ALONE
    python = PEERS_PYTHON if side == "peers" else sys.executable
    call(python, WORKLOADS / f"{side}.py", folder, name, *arguments, folder=folder, **variables)
    return json.loads((folder / "figures.json").read_text())


def duration(seconds):
    unit, name = next(pair for pair in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= pair[0])
    return f"{seconds / (unit or 1e-6):.3g} {name}"


def cost(found):
    return f"{duration(found['seconds'])}, {found['megabytes']:,.0f} MB"


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)


def disagreements(own, peer):
    for name, (value, error) in own["answers"].items():
        other, other_error = peer["answers"][name]
        if not abs(value - other) <= MOST_STANDARD_ERRORS * math.hypot(error, other_error):
            yield f"{name} is {value:.6g}, against the peer's {other:.6g}"


def by_turns(folder, races):
    """The quickest figures of each side, or why a peer has none. A machine's speed drifts."""
    found = {}
    for _ in range(TURNS):
        sides = dict.fromkeys((("own", race.own), ()) for race in races)
        for race in races:
            sides[("peers", race.peer), race.packages] = None
        for (side, workload), packages in sides:
            try:
                for fault in filter(None, map(install, packages)):
                    raise Failure(fault)
                new = figures(folder, side, workload)
            except Failure as failure:
                if side == "own":
                    raise
                new = {"seconds": math.inf, "fault": failure}
            found[workload] = min(found.get(workload, new), new, key=lambda each: each["seconds"])
    return found


def race_rows(folder, races, faults):
    if platform.machine().lower() not in ("x86_64", "amd64"):
        races = [race for race in races if not race.own.endswith(AVX2)]
    found = by_turns(folder, races)
    for race in races:
        own, peer, name = found[race.own], found[race.peer], race.packages[0]
        if "fault" in peer:
            faults.append(f"{race.label}, {name}: {peer['fault']}")
            yield race.label, cost(own), name, "did not run", "", race.goal, ""
            continue
        differing = [f"{race.label}, {name}: {each}" for each in disagreements(own, peer)]
        faults += differing
        ratio = peer["seconds"] / own["seconds"]
        short = race.goal and ratio < float(race.goal.split()[0])
        yield (
            *(race.label, cost(own), f"{name} {PINS[name]}", cost(peer)),
            f"{ratio:,.{(ratio < 100) + (ratio < 10)}f}" + (", short" if short else ""),
            *(race.goal, "differ" if differing else "agree"),
        )


def camp_rows(folder, faults):
    found = figures(folder, "own", "camp")
    measured = f"{found['seconds'] / found['w1']:.1f} × ({duration(found['seconds'])})"
    yield "A run of the military camp, against one of W1", measured, "at most 6 × (3 ×)"


def stage_rows(folder, faults):
    found = figures(folder, "own", "stages")
    measured = f"{found['seconds'] / found['w3']:.2f} × ({1e9 * found['seconds']:.1f} ns)"
    yield "An event of W3 with 4-stage stays, against one of W3", measured, "at most 2 × (1.3 ×)"


def release_rows(folder, faults):
    """CPU time as a share of the last release's, by turns."""
    sides = {}, against_release.variables(folder)

    def share(*workload, cold=False):
        def seconds(side):
            fresh = against_release.without_kernels(folder) if cold else {}
            return figures(folder, "own", *workload, **side | fresh)["seconds"]

        now, then = map(min, zip(*(map(seconds, sides) for _ in range(TURNS)), strict=True))
        return f"{now / then:.2f} × ({duration(now)})"

    for engine in ("ode", "gillespie", "individual"):
        label = f"First-use compiling of `{engine}`, against the last release"
        yield label, share("first_use", engine, cold=True), "at most 0.7 × (0.3 ×)"
    label = "First-use compiling of `ode` with an intervention, against the last release"
    yield label, share("first_use", "ode", "reduce", cold=True), "at most 0.7 × (0.3 ×)"
    found = figures(folder, "own", "first_use", "w6", **against_release.without_kernels(folder))
    yield "First-use compiling of `individual` with W6's measures", duration(found["seconds"]), ""
    same_work = {"W1": "w1", "W2": "w2", "W3": "w3", "W4 solve": "w4_sweep", "The camp": "camp"}
    for label, name in same_work.items():
        yield f"{label}, against the last release", share(name), "at most 1 ×"


def analyze_rows(folder, faults):
    """The whole command by turns, once each side has compiled. CPU time counts every thread."""
    copy_examples(folder)

    def seconds(name, variables):
        before = os.times()
        command(folder, f"{SCHOOL}-{name}", **variables)
        after = os.times()
        return sum(after[2:4]) - sum(before[2:4]), after.elapsed - before.elapsed

    sides = {"now": {}, "then": against_release.variables(folder)}
    turns = [[seconds(*side) for side in sides.items()] for _ in range(1 + TURNS)]
    for clock, name in enumerate(("CPU time", "the wait")):
        now, then = (min(turn[side][clock] for turn in turns[1:]) for side in (0, 1))
        label = f"`analyze` of `boarding-school`, against the last release: {name}"
        yield label, f"{now / then:.2f} × ({duration(now)})", "at most 0.8 × (0.5 ×)"


def one_call_rows(folder, faults):
    found = figures(folder, "own", "one_call")
    measured = f"{found['seconds'] / found['batch']:.1f} × ({duration(found['seconds'])})"
    yield "One run of W6 by `simulate`, against one in a batch", measured, "at most 3 × (1.5 ×)"


def thread_rows(folder, faults):
    for workload, speedup in figures(folder, "own", "threads")["speedups"].items():
        yield f"Two threads against one: {workload}", f"{speedup:.2f} ×", "1.7 × (1.95 ×)"


def posterior_rows(folder, faults):
    found = figures(folder, "own", "posterior")
    measured = f"{duration(found['seconds'])} (R-hat {found['r_hat']:.3f}, ESS {found['ess']:,.0f})"
    yield "The classic SIR's posterior, by `mcmc`", measured, "under 3 s"
    found = figures(folder, "own", "stochastic_posterior")
    measured = (
        f"{duration(found['seconds'])}, or {duration(found['cpu'])} of CPU "
        f"(R-hat {found['r_hat']:.3f}, ESS {found['ess']:,.0f})"
    )
    yield "The stochastic SIR's posterior, by `pmcmc` on two threads", measured, "under 60 s"


def command(folder, line, **variables):
    """The seconds that a user waits for a command, and whether it said that it was compiling."""
    print(f"Running sickbay {line}", file=sys.stderr)
    began = time.perf_counter()
    said = call(sys.executable, "-m", "sickbay", *line.split(), folder=folder, **variables)
    return time.perf_counter() - began, "Compiling" in said


SCHOOL = "analyze school/cases.csv --population 763 --disease influenza -o report"
MEXICO = "analyze mexico/cases.csv --population 112000000 --disease influenza -o report"
NETWORK = "simulate school/network.toml"


@functools.cache
def copy_examples(folder):
    for name, place in (("boarding-school", "school"), ("mexico", "mexico"), ("seirs", "seirs")):
        command(folder, f"example {name} -o {place}")


def command_rows(folder, faults):
    copy_examples(folder)
    for label, line, repeats, goal in (
        ("`sickbay --help`", "--help", 5, "under 0.4 s"),
        ("`simulate` of W1's 400 runs, with start-up", NETWORK, 5, "under 2.5 s"),
        ("`analyze` of `boarding-school`", SCHOOL, 2, "under 30 s"),
        ("`analyze` of `mexico`", MEXICO, 2, "under 30 s"),
    ):
        yield label, duration(min(command(folder, line)[0] for _ in range(repeats))), goal


def compile_rows(folder, faults):
    """On a copy with a file in place of each `__pycache__`, which not even root can write into."""
    copy_examples(folder)
    package = Path(importlib.util.find_spec("sickbay").origin).parent
    copy = folder / "read-only/sickbay"
    shutil.copytree(package, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for place in {file.parent for file in copy.rglob("*.py")}:
        (place / "__pycache__").touch()
    fresh = {"PYTHONPATH": str(copy.parent), "XDG_CACHE_HOME": str(folder / "cache")}
    fresh |= {"NUMBA_CACHE_DIR": "", "MPLCONFIGDIR": str(folder / "matplotlib")}
    call(sys.executable, "-c", "import matplotlib.font_manager", **fresh)  # it lists the fonts once
    for label, line, goal in (
        ("the main job, `analyze`", SCHOOL, "under 30 s"),
        ("`simulate` on a network, after that", NETWORK, ""),
        (
            "`simulate` on `gillespie`, after that",
            "simulate seirs/study.toml --engine gillespie",
            "",
        ),
    ):
        (first, said), (second, again) = (command(folder, line, **fresh) for _ in range(2))
        if again or (goal and not said):
            faults.append(f"{line}: it must say that it compiles on first use, and only then")
        yield f"First-use compiling for {label}", duration(first - second) if said else "none", goal
    others = [
        f"simulate seirs/study.toml --engine {name} --runs 9" for name in ("ode", "individual")
    ]
    again = [
        line for line in (*others, "fit mexico/study.toml") if command(folder, line, **fresh)[1]
    ]
    faults += [f"{line}: it compiled again" for line in again]
    yield (
        "Compiling for other models, from a read-only install",
        "some" if again else "none",
        "none",
    )


def growth_rows(folder):
    idle = figures(folder, "own", "nothing")["megabytes"]
    for case, label in GROWTH.items():
        small, large = (figures(folder, "own", "growth", case, size) for size in ("1", "10"))
        yield (
            label,
            f"{large['cases'] / small['cases']:.1f} ×",
            f"{duration(small['seconds'])} to {duration(large['seconds'])}",
            f"{large['seconds'] / small['seconds']:.1f} ×",
            " to ".join(f"{max(each['megabytes'] - idle, 0):,.0f}" for each in (small, large)),
        )


TARGETS = {
    "camp": camp_rows,
    "stages": stage_rows,
    "release": release_rows,
    "analyze": analyze_rows,
    "one-call": one_call_rows,
    "threads": thread_rows,
    "posterior": posterior_rows,
    "commands": command_rows,
    "compile": compile_rows,
}
PARTS = [*RACES, *TARGETS, "growth"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(PARTS)}")
    parser.add_argument("--without", default="", metavar="PEER,...", help="leave these peers out")
    given = parser.parse_args()
    parts, left_out = given.parts or PARTS, given.without.split(",")
    for part in set(parts) - set(PARTS):
        parser.error(f"{part} is not one of {', '.join(PARTS)}")
    chosen, faults = (RACES[part] for part in RACES if part in parts), []
    races = [[race for race in part if race.packages[0] not in left_out] for part in chosen]
    for race in itertools.chain(*races):
        for package in race.packages:
            install(package)
    began, load = time.perf_counter(), os.getloadavg()[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if races:
            header = "Workload", "sickbay", "Peer", "Its cost", "Times faster", "Goal (aim)"
            rows = [row for part in races for row in race_rows(folder, part, faults)]
            print_table((*header, "Answers"), rows)
        if rows := [row for p in TARGETS if p in parts for row in TARGETS[p](folder, faults)]:
            print_table(("Measure", "Result", "Goal (aim)"), rows)
        if "growth" in parts:
            header = "Ten times the", "Cases", "Time", "Ratio", "MB above an idle process"
            print_table(header, list(growth_rows(folder)))
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
        f"{platform.python_version()}. It took {time.perf_counter() - began:.0f} s; the load "
        f"average was {load:.1f} before and {os.getloadavg()[0]:.1f} after."
    )
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
