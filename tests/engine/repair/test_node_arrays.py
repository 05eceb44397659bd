"""A subproblem's arrays follow from their declarations."""

import numpy as np
import pytest

from gpu_nrpa.engine.arrays import NEVER
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair import coarse
from gpu_nrpa.engine.repair.node_arrays import REPAIR_LAYOUTS, build_repair_data, subproblem_data
from gpu_nrpa.engine.repair.params import RepairParams
from gpu_nrpa.engine.repair.rng import BLINK_WORD

from ...problems import random_problem

PARAMS = RepairParams()
# These arrays and fields of records are computed or numbered anew.
RECOMPUTED = ("coarse_times", "neighbours")
NEW_FIELDS = ("min_time_to_next", "min_distance_to_next", "predecessors", "vehicle_type")


@pytest.fixture(params=[50, 200])
def cut(request):
    """A problem, some of its visits and vehicles, and their subproblem."""
    whole = build_repair_data(encode(random_problem(1, 260, 12, extended=True), "cost").data, PARAMS)
    whole = whole._replace(exact_distance=3 * whole.distance[np.newaxis].astype(np.int64))
    visits = np.sort(np.random.default_rng(0).choice(len(whole.visits), request.param, replace=False))
    vehicles = np.array([2, 3, 7, 11])
    return whole, visits, vehicles, subproblem_data(whole, visits, vehicles, PARAMS)


def test_every_array_is_declared_as_it_is_built(cut):
    for data in (cut[0], cut[-1]):
        arrays = {name: value for name, value in data._asdict().items() if isinstance(value, np.ndarray)}
        assert arrays.keys() == REPAIR_LAYOUTS.keys()
        for name, layout in REPAIR_LAYOUTS.items():
            assert (arrays[name].dtype, arrays[name].ndim) == (layout.dtype, len(layout.axes.split())), name


def test_every_array_is_cut_along_its_declared_axes(cut):
    whole, visits, vehicles, local = cut
    type_of = whole.vehicles["vehicle_type"][vehicles]
    types = np.unique(type_of)
    nodes = np.concatenate([visits, len(whole.visits) + vehicles])
    kept = {"visit": visits, "vehicle": vehicles, "type": types, "node": nodes}
    assert np.array_equal(types[local.vehicles["vehicle_type"]], type_of)
    for name in REPAIR_LAYOUTS.keys() - RECOMPUTED:
        array = getattr(whole, name)
        if not array.size:  # The problem has no use for it.
            continue
        axes = REPAIR_LAYOUTS[name].axes.split()
        expected = array[np.ix_(*(kept.get(axis, range(size)) for axis, size in zip(axes, array.shape)))]
        found = getattr(local, name)[..., : expected.shape[-1]]
        if array.dtype.names:
            fields = [field for field in array.dtype.names if field not in NEW_FIELDS]
            expected, found = expected[fields], found[fields]
        assert found.tolist() == expected.tolist(), name


def test_neighbours_are_the_nearest_within_the_subproblem(cut):
    whole, visits, _, local = cut
    local_of = {visit: index for index, visit in enumerate(visits)}
    for index, visit in enumerate(visits):
        members = [local_of[other] for other in whole.neighbours[visit] if other in local_of]
        expected = members + [index] * PARAMS.neighbours
        assert local.neighbours[index].tolist() == expected[: PARAMS.neighbours]


def test_the_scans_bounds_are_those_of_the_nodes_at_hand(cut):
    for data in (cut[0], cut[-1]):
        count, nodes = len(data.visits), len(data.travel)
        service = data.service[:count].astype(np.int64)
        others = ~np.eye(count, nodes, dtype=bool)
        to_next = service + data.travel[:count, :nodes].min(axis=1, where=others, initial=NEVER)
        edges = data.distance[:count, :nodes].min(axis=1, where=others, initial=coarse.MAX_DISTANCE_TO_NEXT)
        assert np.array_equal(data.visits["min_time_to_next"], to_next)
        assert np.array_equal(data.visits["min_distance_to_next"], edges)

        times = (data.travel[:, :count] + to_next).T >> coarse.TIME_SHIFT
        assert np.array_equal(data.coarse_times[:, :nodes], np.minimum(times, coarse.MAX_ENTRY))
        assert np.array_equal(data.coarse_distances, coarse.coarse_distances(data.distance, count))

        arrivals = (data.visits["ready"] + service)[:, np.newaxis] + data.travel[:count, :count]
        ends = count - (arrivals <= data.visits["latest"])[::-1].argmax(axis=0)
        words = np.minimum(np.ceil(ends / BLINK_WORD), count // BLINK_WORD)
        assert np.array_equal(data.visits["predecessors"], words * BLINK_WORD)


def test_the_subproblem_of_everything_is_not_copied(cut):
    whole = cut[0]
    assert (
        subproblem_data(whole, np.arange(len(whole.visits)), np.arange(len(whole.vehicles)), PARAMS) is whole
    )
