"""The comparison with the CPU can fail: it catches each of these faults in the repair kernels."""

import numpy as np
import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.backends.cuda.repair import RepairWorker
from gpu_nrpa.engine.backends.parity import first_repair_difference
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.generator import generate

from ...emulator import EmulatedDevice
from ...problems import LONG_ROUTES, long_routes
from .devices import arrays_of, edited, is_caught, needs_compiler, on, one_tick_short

pytestmark = needs_compiler

PLAYOUT_MUTATIONS = {
    "a service across the break": ("start = break_start + 1;", "start = break_start;"),
    "the break, backward": ("is_back ? -break_start - 1 : break_start", "is_back ? -NEVER : break_start"),
    "arriving just in time": (
        "times.earliest + trip <= data.latest(",
        "times.earliest + trip < data.latest(",
    ),
    "no time to spare": ("plan.arrivals(position)) >= 0", "plan.arrivals(position)) > 0"),
    "a full load": (
        "return demand <= free_capacity",
        "return demand < free_capacity",
    ),
    "the last position": (
        "list_where(sub.node_count(), scratch,",
        "list_where(sub.node_count() - 1, scratch,",
    ),
    "ties between positions": (
        "warp_min(best.cost == least ? best.position : INFINITE)",
        "warp_max(best.cost == least ? best.position : 0)",
    ),
    "blinks": ("is_seen & can_serve", "can_serve"),
    "a transposed matrix": ("{all_travel[in], all_distance[in]}", "{all_travel[in], all_distance[out]}"),
    "the threshold": ("temperature * threshold >>", "0 * threshold >>"),
    "cooling": ("round * acceptance->cooling", "0"),
    "the limit after a swap with no insertion": (
        "limit);\n  if (cost + penalties > limit) return;",
        "limit);\n  if (editor.waiting.count && cost + penalties > limit) return;",
    ),
    "the absence penalty": (" + acceptance.absence_penalty * absences", ""),
    "opening a vehicle in reserve": (
        "lane_index() == 0) plan.set_times(other",
        "false) plan.set_times(other",
    ),
    "closing the vehicle that it replaces": ("plan.nodes[position].departure = CLOSED;", "{}"),
    "a floating break, backward": ("leave_unrested_by = max(leave_unrested_by, paused);", "{}"),
    "a limit after a removal": ("vehicle, totals)) return false;", "vehicle, totals)) {}"),
    "a limit met exactly": ("duration <= record.max_duration", "duration < record.max_duration"),
    "no warp barrier after an insertion": ("__syncwarp();  // The visit is linked.", ""),
}
LONG_ROUTE_MUTATIONS = {
    "a carry keeps within the slack": ("least == INFINITE || least >= most", "least == INFINITE"),
    "a carry heeds the windows": ("<= sub.visits[earlier].latest", "< NEVER"),
    "a carry may reverse its stretch": ("is_reversed = option % 2 == 0", "is_reversed = false"),
    "a long route loses several strings": ("has_most ? !plan.is_closed(visit)", "has_most ? false"),
}
MERGE_MUTATIONS = {
    "the cheapest go first": ("| clipped + HALF) << INDEX_BITS", "| HALF) << INDEX_BITS"),
    "only some merges rank by margin": ("acceptance->ranks_by_margin ? limit", "true ? limit"),
    "reorderings go last": ("claimed == 1 && !change.absent", "false"),
    "every claim must be won": ("wins &= best_ranks", "wins &= place || best_ranks"),
    "a playout may win once its rival has lost": (
        "is_undecided &= winners[claims[place]] == NOWHERE;",
        "is_undecided = false;",
    ),
    "an absent visit is a claim of its own": (
        "current.is_closed() ? node :",
        "current.is_closed() ? visit_count :",
    ),
    "the best plan takes only improvements": ("winner != NOWHERE && improves[winner] ?", "true ?"),
    "so do its totals": ("if (improves[threadIdx.x]) add_to(", "add_to("),
    "serving more is an improvement": ("missed_change < 0 || (missed_change == 0 &&", "(true &&"),
    "the loads are copied": ("to.capacity(dimension, vehicle) = capacities[dimension];", "{}"),
    "the routes' totals are copied": ("to.route_totals[vehicle] = from.route_totals[vehicle];", "{}"),
    "the times of the break are copied": ("current.rested[index] = played.rested[index];", "{}"),
    "the routes are counted": ("atomicAdd(&sum.routes, change.routes);", "{}"),
    "the absences are counted": ("old_absences + 1;", "old_absences;"),
    "no barrier after the ranks": ("__syncthreads();  // Each claim has its best rank.", ""),
    "no barrier after the sums": ("__syncthreads();  // The totals are summed.", ""),
}


def room_to_spare():
    """Every visit is served and some vehicles are idle, so a swap often leaves nothing to insert."""
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 25)]
    fleet = [Vehicle(str(n), 0, capacity={"load": 9}, cost_per_km=1 + n / 4) for n in range(8)]
    locations = [(np.cos(n), np.sin(n)) for n in range(25)]
    return encode(Problem(visits, fleet, locations=locations), "cost").data


@pytest.fixture(scope="module")
def problems():
    extended = [arrays_of(seed, 30, stocks=1, extended=True) for seed in range(5)]
    return [encode(generate(40, 5), "cost").data, *extended, one_tick_short(), room_to_spare()]


@pytest.fixture(scope="module")
def days():
    """They have routes enough for several playouts to be merged in a round."""
    return [encode(generate(80, 9, rules=rules), "cost").data for rules in ("paper", "all")] + [
        room_to_spare()
    ]


def is_any_caught(device, cpu, problems, batch, rounds):
    backend = on(device)
    return any(
        is_caught(lambda data=data: first_repair_difference(backend, cpu, data, batch, rounds))
        for data in problems
    )


@pytest.mark.parametrize("name", PLAYOUT_MUTATIONS)
def test_a_broken_playout(cpu, problems, name):
    assert is_any_caught(edited(*PLAYOUT_MUTATIONS[name]), cpu, problems, batch=4, rounds=30)


@pytest.fixture(scope="module")
def tours():
    return [encode(long_routes(1, **rules), "cost").data for rules in LONG_ROUTES]


@pytest.mark.parametrize("name", LONG_ROUTE_MUTATIONS)
def test_a_broken_playout_on_long_routes(cpu, tours, name):
    assert is_any_caught(edited(*LONG_ROUTE_MUTATIONS[name]), cpu, tours, batch=4, rounds=30)


@pytest.mark.parametrize("name", MERGE_MUTATIONS)
def test_a_broken_merge(cpu, days, name):
    """One round goes first, for the next could crash the emulator on what a broken merge has left."""
    device = edited(*MERGE_MUTATIONS[name])
    assert any(is_any_caught(device, cpu, days, batch=40, rounds=rounds) for rounds in (1, 10))


def test_a_merge_that_ignores_the_margins(cpu, days):
    assert not is_any_caught(EmulatedDevice(), cpu, days[:1], batch=41, rounds=10)
    assert is_any_caught(edited("ranks_by_margin ? limit", "ranks_by_margin ? 0"), cpu, days[:1], 41, 10)


def test_the_unbroken_kernels_pass(cpu, problems, tours, days):
    assert not is_any_caught(EmulatedDevice(), cpu, [*problems, *tours], batch=4, rounds=30)
    assert not is_any_caught(EmulatedDevice(), cpu, days, batch=40, rounds=10)


def test_a_block_that_does_not_wait_for_the_others(cpu, days):
    """The last playout counts the round, in place of the merge. That is right only if blocks run in order."""
    counting = "atomicAdd(&rounds[search], 1);"
    copied = "// The copy is made."
    early = "\nif (index == batch - 1 && lane_index() == 0) ++((int*)rounds)[search];"

    def edit(source):
        assert source.count(counting) == source.count(copied) == 1
        return source.replace(counting, "").replace(copied, early)

    assert not is_any_caught(EmulatedDevice(edit=edit), cpu, days[:1], batch=1, rounds=10)
    assert is_any_caught(EmulatedDevice(edit=edit), cpu, days[:1], batch=4, rounds=10)


def test_a_merge_that_does_not_wait_for_the_playouts(cpu, days, monkeypatch):
    """The end of a launch is the only barrier between blocks, and two streams do not have it."""
    device = EmulatedDevice()
    other = device.stream()

    def launch(worker, rounds):
        playing, merging = worker._round
        for _ in range(rounds):
            playing[0].launch_blocks(*playing[1:], worker.stream.handle)
            merging[0].launch_blocks(*merging[1:], other)
        worker.stream.wait()
        device.wait(other)

    monkeypatch.setattr(RepairWorker, "_launch", launch)
    assert not is_any_caught(device, cpu, days[:1], batch=4, rounds=1)
    assert is_any_caught(device, cpu, days[:1], batch=4, rounds=2)
