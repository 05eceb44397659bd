"""Problems that Python makes, changes and saves."""

import warnings

import numpy as np
import pytest

from gpu_nrpa import InputError, Vehicle, Visit, generate, read, solve, to_frames, write, write_problem

from ..problems import random_problem


@pytest.mark.parametrize("seed", range(6))
def test_json_holds_any_problem_exactly(seed, tmp_path):
    problem = random_problem(seed, 15, extended=seed > 1).replace(objective="distance")
    write_problem(problem, tmp_path / "day.json")
    found = read(tmp_path / "day.json")
    assert (found.fingerprint(), found.objective) == (problem.fingerprint(), "distance")


@pytest.mark.parametrize("name", ["day.xlsx", "day"])
def test_tables_say_what_they_lose_and_are_otherwise_silent(name, tmp_path):
    day = generate(12, 3, rules="all")
    with warnings.catch_warnings(action="error"):
        write_problem(
            day.replace(visits=[day.visits[0].replace(status="done"), *day.visits[1:]]), tmp_path / name
        )
    losses = {
        "the objective `vehicles`": {"objective": "vehicles"},
        "the windows_bound `start`": {"windows_bound": "start"},
        "the skills of V1": {"visits": [day.visits[0].replace(skills=["a, b"]), *day.visits[1:]]},
        "cannot be read again": {"vehicles": [each.replace(shift=(0, None)) for each in day.vehicles]},
        "the distances": {"distances": day.distances + np.diag([np.inf] * len(day.distances))},
    }
    for loss, changes in losses.items():
        with pytest.warns(RuntimeWarning, match=loss):
            write_problem(day.replace(**changes), tmp_path / name)


def test_older_matrices_in_the_folder_are_mentioned(command):
    command("generate", "--visits", 5, "--matrices", "-o", "day")
    assert "older distances.csv" in command("generate", "--visits", 5, "-o", "day").stderr


def test_arguments_of_the_wrong_kind_are_named(day, day_plan):
    mistakes = {
        "vehicles: expected a list of Vehicle": lambda: day.replace(vehicles=3),
        r"visits\[0\]: expected a Visit": lambda: day.replace(visits=["V1"]),
        "make a new Problem": lambda: day.replace(locations=day.locations),
        "problem: expected a Problem, found Plan": lambda: to_frames(day_plan, day),
        "plan: expected the Plan": lambda: write(day, day_plan.order, "plan.json"),
        "progress: expected a function": lambda: solve(day, progress=True),
        "plot: expected matplotlib's Axes": lambda: day_plan.plot("routes.png"),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(InputError, match=message):
            mistake()


def test_a_record_is_copied_with_changes_and_checked():
    visit = Visit("A", 1, 10, skills=["gas"])
    assert visit.replace(window=("08:00", "09:00")) == Visit("A", 1, 10, (480, 540), skills=["gas"])
    twice = visit.replace(window=(0, 50)).replace(windows=[(0, 20), (30, 50)])
    assert (len(twice.all_windows), twice.replace(window=(5, 30)).all_windows) == (2, ((5, 30),))
    assert Vehicle("T", 0).replace(start=3) == Vehicle("T", 3)
    assert Vehicle("T", 0, 1).replace(start=3) == Vehicle("T", 3, 1)
    assert Vehicle("T", 0).replace(end=2) == Vehicle("T", 0, 2)
    with pytest.raises(InputError, match="visit A: duration"):
        visit.replace(duration=-1)
    with pytest.raises(InputError, match="did you mean 'skills'"):
        visit.replace(skill=[])


@pytest.mark.parametrize(
    "given", [{"visits": -1}, {"visits": 2.5}, {"vehicles": 0}, {"seed": None}, {"rules": "al"}]
)
def test_a_bad_argument_of_generate_is_named(given):
    with pytest.raises(InputError, match=f"generate: {next(iter(given))}: "):
        generate(**given)
