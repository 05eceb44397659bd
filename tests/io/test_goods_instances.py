"""The public layouts that have shipments, backhauls, reloads and release times."""

import csv
import shutil

import pytest

from gpu_nrpa import InputError, Shipment, check, read, read_plan, solve, write

from ..files import SAMPLES, edit
from ..problems import public


def test_li_and_lim():
    problem = read(SAMPLES / "li-and-lim.txt")
    assert problem.shipments == (Shipment("2", "4", {"load": 7}), Shipment("3", "1", {"load": 6}))
    assert (problem.objective, len(problem.vehicles), problem.visits[0].window) == ("vehicles", 2, (20, 65))
    assert solve(problem, iterations=2).order == [("1", ["3", "1", "2", "4"])]


def test_sartori_and_buriol():
    problem = read(SAMPLES / "sartori.txt")
    assert (problem.name, problem.geographic, problem.locations[1].tolist()) == (
        "town-n2-1",
        True,
        [47.4, 0.7],
    )
    assert solve(problem, iterations=1).summary.distance == 3 + 5 + 8


def test_backhauls_come_last_and_never_alone():
    problem = read(SAMPLES / "backhauls.vrp")
    assert check(problem, {"1": ["1", "3", "2"]}).legal
    assert not check(problem, {"1": ["1", "2", "3"]}).legal
    assert not check(problem, {"1": ["1", "3"], "2": ["2"]}).legal
    assert solve(problem, iterations=2).summary.distance == 60


def test_a_trip_waits_for_its_release(tmp_path):
    problem = read(SAMPLES / "trips.vrp")
    plan = solve(problem, iterations=2)
    assert (plan.routes[0].reloads[0].end, plan.summary.distance) == (50, pytest.approx(22.8))
    write(problem, plan, tmp_path / "plan.sol")
    assert (tmp_path / "plan.sol").read_text(encoding="utf-8").startswith("Route #1: 1 0 2\n")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("li-and-lim.txt", "5\t3\t0", "5\t2\t0", "line 3: its pickup is node 2, which does not name it"),
        ("li-and-lim.txt", "\t-6\t", "\t-5\t", "line 3: its demand is -5, and that of its pickup is not"),
        (
            "li-and-lim.txt",
            "4\t6\t0\t-7\t0\t90\t2\t2\t0\n",
            "",
            "line 4: its delivery is node 4, which is missing",
        ),
        ("li-and-lim.txt", "\t2\t2\t0\n", "\t2\n", "line 6: expected 9 numbers, found 7"),
        ("sartori.txt", "8 6 0\n", "", "EDGES has 2 lines, but SIZE is 3"),
        ("sartori.txt", "4 0 5", "4 0", "line 12: expected 3 numbers, found 2"),
        ("sartori.txt", "TYPE:", "BREAKS:", "line 3: not supported: 'BREAKS'"),
        ("backhauls.vrp", "2 0\n3 9", "2 1\n3 9", "node 2: in a VRPB, a client has a demand or a backhaul"),
        ("trips.vrp", "DEPOT_SECTION\n1 1", "DEPOT_SECTION\n1 2", "vehicle 1: node 2 is not a depot"),
        ("trips.vrp", "RELEASE_TIME_SECTION\n1 0\n2 0\n3 50\n", "", "RELEASE_TIME_SECTION is missing"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, name, old, new, message):
    shutil.copy(SAMPLES / name, tmp_path)
    edit(tmp_path / name, old, new)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


@pytest.mark.parametrize(
    "suite",
    ["lilim/100", "lilim/200", "lilim/400", "lilim/1000", "sartori", "vrplib/vrpb", "vrplib/mtvrptwr"],
)
def test_every_best_known_solution_is_legal_at_its_value(suite):
    table = public(f"{suite}/bks.csv")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    assert rows
    for row in rows:
        problem = read(table.with_name(row["instance"] + (".vrp" if "vrplib" in suite else ".txt")))
        verdict = check(problem, read_plan(table.with_name(f"{row['instance']}.sol"), problem))
        assert (verdict.legal, verdict.summary.missed_high) == (True, 0), row
        assert verdict.summary.vehicles == int(row["vehicles"]), row
        assert verdict.summary.distance == pytest.approx(float(row["distance"]), abs=0.01), row
