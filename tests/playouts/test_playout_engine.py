import copy
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import InputError, PlayoutEngine, Problem, Vehicle, Visit, check
from gpu_nrpa.engine.backends import cpu as cpu_module
from gpu_nrpa.engine.nrpa.job import NrpaJob
from gpu_nrpa.io import PLAN_EXTENSIONS
from gpu_nrpa.settings import MOVE_CODES

from ..emulator import EmulatedDevice
from ..engine.backends.devices import needs_compiler, use
from ..problems import ROOT, random_problem


@pytest.fixture(scope="module")
def engine(day):
    return PlayoutEngine(day, "cpu")


def star(visits):
    """One vehicle that has time for any one visit. The deadlines fall, so the engine reverses the visits."""
    jobs = [Visit(f"V{index}", 0, 10, (0, 100 - index)) for index in range(visits)]
    return Problem(jobs, [Vehicle("T", 0, shift=(0, 10))], [[0]], [[0]])


def from_the_manual(name):
    page = (ROOT / "docs" / "playout-engine.md").read_text(encoding="utf-8")
    names = {"np": np}
    exec(re.search(rf"^def {name}\(.*?\n\n\n", page, re.DOTALL | re.MULTILINE)[0], names)
    return names[name]


@needs_compiler
@pytest.mark.parametrize("move_code", MOVE_CODES)
def test_the_manuals_searches_give_the_same_plans_on_every_back_end(monkeypatch, move_code):
    device = use(monkeypatch, EmulatedDevice())
    problem = random_problem(3, 20)
    found = {}
    for backend in ("reference", "cpu", "cuda"):
        engine = PlayoutEngine(problem, backend, move_code=move_code)
        device.log.clear()
        nested = from_the_manual("nrpa")(engine, 2, engine.policy("zero"), iterations=4, batch_size=5)
        elite = from_the_manual("elite_search")(engine, rounds=4, batch_size=9)
        found[engine.backend] = [(each, each.score, engine.plan(each).routes) for each in (nested, elite)]
    assert found["reference"] == found["cpu"] == found["cuda"]
    assert sum(what == "launch" for what, _ in device.log) >= 4**2 + 4


@pytest.mark.parametrize("search", ["nrpa", "elite_search"])
def test_the_manuals_searches_beat_sampling_with_more_playouts(search):
    engine = PlayoutEngine(gpu_nrpa.generate(60, 7), "cpu")
    arguments = (2, engine.policy()) if search == "nrpa" else ()
    best = from_the_manual(search)(engine, *arguments)
    sampled = engine.play(engine.policy(), 20_000, seed=0)
    assert best.score.missed < 0.7 * sampled.scores[sampled.best].missed


@needs_compiler
def test_a_device_gets_each_new_policy_and_auto_takes_it_only_for_large_batches(monkeypatch, day, engine):
    device = use(monkeypatch, EmulatedDevice())
    on_device = PlayoutEngine(day, "cuda")
    first, second = engine.policy("zero"), engine.policy("distance")
    for policy, count in ((first, 6), (second, 6), (first, 6), (first, 3)):
        assert np.array_equal(on_device.play(policy, count, 1).scores, engine.play(policy, count, 1).scores)

    device.multiprocessors = 40
    automatic = PlayoutEngine(day, threads=1)
    before = len(device.log)
    automatic.play(first, 1)
    assert len(device.log) == before
    automatic.play(first, 600)
    assert len(device.log) > before


@pytest.mark.parametrize("objective", ["cost", "vehicles", "distance"])
@pytest.mark.parametrize("extended", [False, True])
def test_every_playout_is_a_legal_plan_with_its_score(objective, extended):
    problem = random_problem(2, 30, extended=extended)
    engine = PlayoutEngine(problem, "cpu", objective=objective)
    policy = engine.policy()
    batch = engine.play(policy, 12, seed=5)
    engine.adapt(policy, batch.sequence(0), 20)  # A batch keeps the weights that it was played with.
    ranks = []
    for index, score in enumerate(batch.scores):
        plan = batch.plan(index)
        summary = plan.summary
        assert check(problem, plan).legal
        assert score.cost == pytest.approx(summary.cost if objective == "cost" else summary.distance)
        assert score.vehicles == (summary.vehicles if objective == "vehicles" else 0)
        assert (score.missed > 0) == bool(plan.unserved)
        ranks.append(summary.rank(objective))
    assert len(set(ranks)) > 6
    assert batch.best == ranks.index(min(ranks)) == np.argsort(batch.scores, kind="stable")[0]


def test_a_seed_decides_the_batch_whatever_its_size_and_threads(day, engine, monkeypatch):
    monkeypatch.setattr(cpu_module, "WORTH_A_THREAD", 1)
    policy = engine.policy()
    whole = PlayoutEngine(day, "cpu", threads=1).play(policy, 700, seed=1)
    for threads, count in ((2, 700), (3, 700), (5, 7), (2, 2)):
        batch = PlayoutEngine(day, "cpu", threads=threads).play(policy, count, seed=1)
        assert np.array_equal(batch.scores, whole.scores[:count])
        assert batch.sequence(batch.best) == whole.sequence(batch.best)
    seeds = (0, 1, 2, -1, 2**32, 2**64, -(2**70))
    assert len({engine.play(policy, 8, seed).scores.tobytes() for seed in seeds}) == len(seeds)


def test_with_no_seed_batches_differ_and_a_program_repeats(day):
    engines = [PlayoutEngine(day, "cpu") for _ in range(2)]
    ours, theirs = ([each.play(each.policy(), 8).scores.tobytes() for _ in range(3)] for each in engines)
    assert ours == theirs
    assert len(set(ours)) == 3


def test_a_later_batch_leaves_an_earlier_one_alone(engine):
    first = engine.play(engine.policy(), 8, seed=1)
    scores, order = first.scores.copy(), first.plan(first.best).order
    engine.play(engine.policy("zero"), 8, seed=2)
    assert np.array_equal(first.scores, scores)
    assert first.plan(first.best).order == order


def test_threads_may_share_an_engine(engine):
    def scores(seed):
        return engine.play(engine.policy(("zero", "distance")[seed % 2]), 300, seed).scores.tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(scores, range(40))) == list(map(scores, range(40)))


def test_moves_are_drawn_by_the_softmax_of_the_users_weights():
    engine = PlayoutEngine(star(3), "cpu")
    policy = engine.policy("zero")
    policy.weights[3, :3] = np.log([1, 2, 5])
    batch = engine.play(policy, 3000, seed=1)
    firsts = [batch.sequence(index)[0][1] for index in range(len(batch))]
    assert np.bincount(firsts) / len(batch) == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.03)
    assert batch.plan(-1).order == [("T", [engine.visits[firsts[-1]]])]


@pytest.mark.parametrize("alpha", [1, -0.5])
def test_adapt_on_paper(alpha):
    engine = PlayoutEngine(star(4), "cpu")
    policy = engine.policy("zero")
    held, untouched = policy.weights, policy.copy()
    sequence = engine.play(policy, 1, seed=3).sequence(0)
    engine.adapt(policy, sequence, alpha)
    expected = np.zeros((5, 5))
    expected[4, :4] = -alpha / 4
    expected[sequence[0]] += alpha
    assert np.array_equal(held, expected)
    assert not untouched.weights.any()


@pytest.mark.parametrize("move_code", MOVE_CODES)
@pytest.mark.parametrize(("visits", "vehicles"), [(25, 6), (2, 9)])
def test_a_sequence_names_the_weights_that_make_it(move_code, visits, vehicles):
    engine = PlayoutEngine(random_problem(4, visits, vehicles), "cpu", move_code=move_code)
    types = len(engine.vehicle_types)
    layers = {"edge": 1, "type": types, "vehicle": vehicles}[move_code]
    assert 1 < types < vehicles
    policy = engine.policy("zero")
    assert policy.weights.shape == (layers * (visits + types) + vehicles, max(visits + 1, types))
    sequence = engine.play(policy, 1, seed=1).sequence(0)
    policy.weights[tuple(zip(*sequence))] = 30
    # Routes of one type may share a start row, and then come in any order.
    again = engine.play(policy, 50, seed=2)
    assert sequence in [again.sequence(index) for index in range(50)]


@pytest.mark.parametrize("move_code", MOVE_CODES)
def test_weights_survive_saving_and_copying(day, move_code):
    engine = PlayoutEngine(day, "cpu", move_code=move_code)
    policy = engine.policy()
    engine.adapt(policy, engine.play(policy, 1).sequence(0), 3)
    scores = engine.play(policy, 30, seed=1).scores
    assigned = engine.policy("zero")
    assigned.weights = policy.weights
    copies = [copy.copy(policy), copy.deepcopy(policy), pickle.loads(pickle.dumps(policy))]
    copies += [engine.policy(policy.weights), engine.policy(policy.weights.tolist()), assigned]
    policy.weights[:] = 0
    assert all(np.array_equal(engine.play(each, 30, seed=1).scores, scores) for each in copies)
    assert not np.array_equal(engine.play(policy, 30, seed=1).scores, scores)


def test_closed_visits_and_later_changes_are_left_out(day):
    problem = day.replace(visits=[day.visits[0].replace(status="done"), *day.visits[1:]])
    engine = PlayoutEngine(problem, "cpu")
    problem.visits = problem.visits[:3]
    plan = engine.play(engine.policy(), 1).plan(0)
    listed = [visit for _, visits in plan.order for visit in visits] + [each.visit for each in plan.unserved]
    assert engine.visits == tuple(visit.id for visit in day.visits[1:])
    assert sorted(listed) == sorted(engine.visits)


@pytest.mark.parametrize("extension", PLAN_EXTENSIONS)
def test_its_plan_is_written_in_every_format(day, engine, tmp_path, extension):
    batch = engine.play(engine.policy(), 20)
    plan = batch.plan(batch.best)
    gpu_nrpa.write(day, plan, tmp_path / f"plan{extension}")
    assert check(day, gpu_nrpa.read_plan(tmp_path / f"plan{extension}", day)).summary == plan.summary


def test_bad_arguments_are_named_and_never_reach_compiled_code(day, engine, monkeypatch):
    policy = engine.policy()
    batch = engine.play(policy, 4)
    sequence = batch.sequence(0)
    same_shape = day.replace(visits=[day.visits[0].replace(duration=1), *day.visits[1:]])
    others = {
        "problem": PlayoutEngine(same_shape, "cpu"),
        "objective": PlayoutEngine(day, "cpu", objective="distance"),
        "move code": PlayoutEngine(day, "cpu", move_code="vehicle"),
    }
    monkeypatch.setattr(NrpaJob, "run", lambda *_: pytest.fail("compiled code was reached"))

    def refused(message, function, *arguments):
        with pytest.raises(InputError, match=message):
            function(*arguments)

    for difference, other in others.items():
        refused(f"policy: it was made for another {difference}", other.play, policy, 4)
        refused(f"policy: it was made for another {difference}", other.adapt, policy, sequence)
        refused(f"sequence: it was made for another {difference}", other.adapt, other.policy(), sequence)
        refused(f"sequence: it was made for another {difference}", other.plan, sequence)
    for value in (math.nan, math.inf, -math.inf, 64.5, -33):
        spoilt = policy.copy()
        spoilt.weights[2, 3] = value
        place = r"weights\[2, 3\]: expected a finite number from -32 to 64"
        refused(place, engine.policy, spoilt.weights)
        refused(place, engine.play, spoilt, 4)
        refused(place, engine.adapt, spoilt, sequence)
        refused(place, setattr, policy, "weights", spoilt.weights)
    refused("weights: expected the shape", engine.policy, policy.weights.T)
    for weights in (None, 3, [[1], [1, 2]], policy.weights * 1j, policy.weights.astype(str), policy):
        refused("weights: expected an array of real numbers", engine.policy, weights)
    refused("did you mean 'distance'", engine.policy, "distances")
    refused("policy: expected what engine.policy", engine.play, policy.weights, 4)
    refused("sequence: expected what batch.sequence", engine.adapt, policy, list(sequence))
    for count in (0, -1, 2.5, "4", None, 2**20 + 1):
        refused("count: expected a whole number from 1", engine.play, policy, count)
    refused("seed: expected a whole number", engine.play, policy, 4, 1.5)
    for alpha in (math.nan, math.inf, 33, "1"):
        refused("alpha: expected a number", engine.adapt, policy, sequence, alpha)
    refused("alpha: 0.001 would change nothing", engine.adapt, policy, sequence, 0.001)
    for index in (4, -5, 1.0, None, True):
        refused("index: expected a whole number from 0 to 3", batch.plan, index)
    refused("read a file with", PlayoutEngine, "day.json")
    refused("backend: unknown", PlayoutEngine, day, "gpu")
    refused("move-code: unknown", lambda: PlayoutEngine(day, move_code="edges"))
    refused("nothing to play", PlayoutEngine, day.replace(visits=[]))
