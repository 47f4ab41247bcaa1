"""Kernels are compiled once, for all models and all later processes."""

import json
import subprocess
import sys

import networkx as nx
from engines.stochastic import flow, sir, study

import sickbay

LATER_PROCESS = """
import json, sys
from numba.core import event
import sickbay

with event.install_recorder("numba:compile") as recorder:
    for file, engine in json.loads(sys.argv[1]):
        print(sickbay.simulate(file, engine=engine, runs=3, tree=engine == "individual").runs)
print([str(each.data["dispatcher"]) for _, each in recorder.buffer])
"""
ENGINES = ("ode", "gillespie", "individual")


def test_a_second_process_compiles_nothing_even_for_other_models(tmp_path):
    plain = study(sir(), size=20)
    for engine in ENGINES:
        sickbay.simulate(plain, engine=engine, runs=1)
    # The ODE compiles its measures apart, for the first model that has any.
    campaign = {"kind": "vaccinate", "to": "R", "day": 1, "every": 7, "coverage": 0.5}
    sickbay.simulate(study(sir(), size=20, interventions=[campaign]), engine="ode")
    flows = [
        flow("S", "E", by="I", contacts="gamma(mean=3, sd=1)"),
        flow("E", {"I": 0.7, "R": 0.3}, after="lognormal(median=2, sigma=0.5)"),
        flow("I", "R", after="erlang(mean=3, stages=2)"),
        flow("R", "S", rate=0.1),
    ]
    measures = [
        {"kind": "isolate", "cases": "I", "to": "R", "start": 3, "delay": 1},
        {"kind": "vaccinate", "to": "R", "day": 2, "coverage": 0.2},
        {"kind": "reduce", "start": 4, "factor": 0.5, "ramp": 2},
    ]
    births = [flow(None, "S", rate=0.01), flow("R", None, rate=0.01)]
    groups = {"groups": {"a": 10, "b": 20}, "contact_matrix": [[2, 1], [0.5, 3]]}
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "club.csv", delimiter=",", data=["weight"])
    network = {"file": str(tmp_path / "club.csv")}
    layers = [{"name": "day", "hours": [8, 16]}, {"name": "rooms", "group_size": 4}]
    jobs = []
    for number, (given, engines) in enumerate(
        [
            (plain, ENGINES),
            (study(flows + births, interventions=measures, **groups), ENGINES),
            (study(flows, interventions=measures, network=network), ["individual"]),
            (study(flows, size=20, layers=layers), ["individual"]),
        ]
    ):
        file = tmp_path / f"{number}.toml"
        file.write_text(given.to_toml(), encoding="utf-8")
        jobs += [(str(file), engine) for engine in engines]
    command = [sys.executable, "-c", LATER_PROCESS, json.dumps(jobs)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *results, compiled = done.stdout.splitlines()
    assert len(results) == len(jobs)
    assert compiled == "[]"
