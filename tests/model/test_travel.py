"""Travel from coordinates is worked out on demand, and behaves as its matrices would."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import InputError, Problem, Vehicle, Visit
from gpu_nrpa.explain import candidates
from gpu_nrpa.explain.reasons import explain
from gpu_nrpa.io import checkpoint
from gpu_nrpa.model.nearest import Nearest
from gpu_nrpa.model.travel import SMALL_MATRIX, StraightLines, with_origins


def problem_of(count, geographic=False, **arguments):
    points = np.random.default_rng(0).uniform(45, 46, (count, 2))
    visits = [Visit("A", 1), Visit("B", 2)]
    return Problem(visits, [Vehicle("T", 0)], locations=points, geographic=geographic, **arguments)


@pytest.mark.parametrize("geographic", [False, True])
def test_every_way_of_indexing_gives_the_entries_of_the_matrix(geographic):
    lines = problem_of(300, geographic, speed=30).travel.durations
    matrix = replace(lines).whole
    some = np.arange(300)[::-1]
    for index in [(3, 7), (some, 5), (5, some), (some, some[::-1]), np.ix_(some, some), np.ix_([], some)]:
        assert np.array_equal(lines[index], matrix[index])
    assert lines.item(3, 7) == matrix[3, 7]
    assert not lines.is_made


def test_the_distances_are_those_of_the_plane_and_of_the_sphere():
    assert StraightLines(np.array([(0.0, 0), (3, 4)])).item(0, 1) == 5
    assert StraightLines(np.array([(0.0, 0), (0, 1)]), True).item(0, 1) == pytest.approx(111.195, abs=1e-3)


def test_an_edit_of_a_matrix_counts():
    problem = problem_of(3)
    before = problem.fingerprint()
    problem.distances[0, 1] = 1000
    assert gpu_nrpa.check(problem, {"T": ["A"]}).summary.distance > 1000
    assert gpu_nrpa.check(problem.replace(name="copy"), {"T": ["A"]}).summary.distance > 1000
    assert problem.durations[0, 1] < 10
    assert problem.fingerprint() != before
    problem.durations = problem.durations * 0
    assert gpu_nrpa.check(problem, {"T": ["A"]}).routes[0].duration == 0


def test_extra_origins_are_the_same_with_lines_as_with_a_matrix():
    lines = problem_of(6).travel.distances
    assert np.array_equal(with_origins(lines, [2, 2, 5]).whole, with_origins(replace(lines).whole, [2, 2, 5]))


@pytest.mark.parametrize("geographic", [False, True])
def test_the_tree_and_the_matrix_find_the_same_neighbours(geographic):
    lines = problem_of(200, geographic).travel.distances
    by_tree, by_matrix = (Nearest(km, range(0, 200, 2)) for km in (lines, replace(lines).whole))
    for count in (0, 1, 30, 500):
        assert by_tree.to(7, count).tolist() == by_matrix.to(7, count).tolist()
        assert len(by_tree.to(7, count)) == min(count, 100)


def test_a_large_problem_is_saved_without_matrices_and_keeps_its_fingerprint(tmp_path):
    problem = problem_of(SMALL_MATRIX + 1, True, speed=37.5)
    gpu_nrpa.write_problem(problem, tmp_path / "day.json")
    assert "distances" not in json.loads((tmp_path / "day.json").read_text())
    for same in (gpu_nrpa.read(tmp_path / "day.json"), pickle.loads(pickle.dumps(problem))):
        assert same.fingerprint() == problem.fingerprint()
    assert problem_of(SMALL_MATRIX + 1, True).fingerprint() != problem.fingerprint()
    assert not problem.travel.distances.is_made
    before = problem.fingerprint()
    assert problem.distances.shape == (SMALL_MATRIX + 1,) * 2
    assert problem.fingerprint() == before
    problem.distances[0, 1] += 1
    assert problem.fingerprint() != before


def test_an_older_checkpoint_of_a_large_problem_still_opens(tmp_path):
    problem = problem_of(SMALL_MATRIX + 1)
    matrices = [replace(lines).whole for lines in problem.travel]
    older = Problem(problem.visits, problem.vehicles, *matrices).fingerprint()
    assert older != problem.fingerprint()
    checkpoint.save(tmp_path / "saved", checkpoint.Checkpoint(older, [("T", ["B"])], starts=1))
    assert checkpoint.load(tmp_path / "saved", problem).routes == [["T", ["B"]]]
    with pytest.raises(InputError, match="another problem"):
        checkpoint.load(tmp_path / "saved", problem_of(SMALL_MATRIX + 1, speed=20))


def test_a_matrix_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr("gpu_nrpa.model.limits.memory_bytes", lambda: 2**30)
    with pytest.raises(InputError, match="the matrix of 100,000 locations would take 75 GiB"):
        _ = problem_of(100_000).distances
    with pytest.raises(InputError, match="150,001 locations is over the limit of 150,000"):
        problem_of(150_001)
    with pytest.raises(InputError, match="12,001 locations in a matrix is over the limit of 12,000"):
        Problem([], [], [[0]] * 12_001)


def test_a_large_problem_gives_the_reasons_that_asking_every_vehicle_would(monkeypatch):
    day = gpu_nrpa.generate(200, 18)
    visits = list(day.visits)
    visits[0] = replace(visits[0], window=(0, 100))
    visits[1] = replace(visits[1], demand={"cable": 99})
    visits[2] = replace(visits[2], skills=["welding"])
    day = day.replace(visits=visits)
    plan = gpu_nrpa.solve(day, backend="cpu", iterations=1)
    monkeypatch.setattr(candidates, "SMALL_MATRIX", 10)
    reasons = [each.reason for each in explain(day, plan.routes)]
    assert reasons == [each.reason for each in plan.unserved]
    assert set(reasons) >= {"window", "capacity", "skill", "crowded_out"}
