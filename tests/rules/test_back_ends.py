"""Under the rules on goods and vehicles, the three back ends make the same moves."""

from functools import cache, partial

import pytest

from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES, REPAIR_FILES, source
from gpu_nrpa.engine.backends.parity import first_difference, first_repair_difference
from gpu_nrpa.engine.encoding import encode

from ..emulator import EmulatedDevice
from ..engine.backends.devices import edited, is_caught, needs_compiler, on
from .problems import ENGINE_RULES, RULES, problem_with

# Each takes one rule, or a part of one, out of the kernels. It is listed under the rules that show it.
DROPPED_RULES = {
    "a type's own service": (
        "duration_by_vehicle",
        "? data.own_service(vehicle_type, visit) :",
        "? data.service(visit) :",
    ),
    "a longer service in a window": ("duration_by_vehicle", "* data.windows_hold_service", "* 0"),
    "a preference": ("preferred_vehicles", "__dmul_rn(record.unit_surcharge, surcharge)", "0.0"),
    "a setup": ("setup", "is_there ? 0 : data.setup(type, visit)", "0"),
    "no setup at the same location": ("setup", "is_there ? 0 : data.setup", "data.setup"),
    "a pickup": ("pickup", "collected += goods.pickup;", ""),
    "a demand beside the pickups": ("pickup", "peak += goods.demand;", ""),
    "a shipment's load": ("shipments", "shipped += goods.shipped;", "{}"),
    "a lone visit of a shipment": ("shipments", "is_lone = other != NOWHERE &&", "is_lone = false &&"),
    "a pickup before its delivery": ("shipments", "!legs.has(data.pickup_of(visit))", "false"),
    "no end with goods aboard": ("shipments", "SHIPMENTS && aboard)", "false)"),
    "every break but the longest": ("breaks", "if (BREAK_ENTRIES > 1) return data.breaks(type, index);", ""),
    "a break's later windows": ("breaks", "window = BREAK_WINDOWS - 1;", "window = 0;"),
    "a break's limit on the load": ("max_load", "if (!MAX_LOADS || !data", "if (true || !data"),
    "an empty vehicle at a reload": ("reload", "if (is_reload(data, stop)) peak = collected = 0;", ""),
    "a reload between two visits": (
        "reload",
        "if (RELOADS && !reloads_are_between",
        "if (false && !reloads_are_between",
    ),
    "a release at the start": (
        "release",
        "return max(record.shift_start, release);",
        "return record.shift_start;",
    ),
    "a release at a reload": ("reload release", "max(way.arrival, leg.ready)", "way.arrival"),
    "a service's delay": ("delays", "delay.add_share(service, own.service_share);", ""),
    "a wait that absorbs a delay": ("delays", "delay.absorb(wait);", ""),
    "a delay at the return": ("delays", "? trip.arrival : NEVER;", "? trip.arrival : trip.arrival;"),
    "a profile": ("profile", "MIXED_FLEET ? data.types(vehicle_type).profile : 0", "0"),
    "a profile's trips in a playout": (
        "speed_factor",
        "MIXED_FLEET ? data.profile_travel(",
        "false ? data.profile_travel(",
    ),
}


@cache
def arrays_with(*rules):
    """Some have the paper's rules besides, and the others have the extended ones."""
    sizes = ((0, 12, False), (1, 33, False), (2, 14, True), (4, 24, True), (6, 40, True))
    problems = [problem_with(rules, seed, visits, extended=extended) for seed, visits, extended in sizes]
    return [encode(problem, "cost").data for problem in problems]


def difference_in_playouts(backend, oracle, problems):
    differences = (first_difference(backend, oracle, data, batch=5, rounds=2) for data in problems)
    return next(filter(None, differences), None)


def difference_in_repair(backend, oracle, problems):
    differences = (first_repair_difference(backend, oracle, data, batch=3, rounds=12) for data in problems)
    return next(filter(None, differences), None)


RULE_SETS = {rule: (rule,) for rule in ENGINE_RULES} | {
    "loads": ("pickup", "max_load", "reload", "release"),
    "all": tuple(RULES),
    "all and delays": tuple(ENGINE_RULES),
}


@pytest.mark.parametrize("rules", RULE_SETS.values(), ids=RULE_SETS)
def test_the_cpu_plays_as_the_reference(cpu, reference, rules):
    assert difference_in_playouts(cpu, reference, arrays_with(*rules)) is None
    assert difference_in_repair(cpu, reference, arrays_with(*rules)) is None


@needs_compiler
@pytest.mark.parametrize("rules", RULE_SETS.values(), ids=RULE_SETS)
def test_the_kernels_play_as_the_cpu(cpu, rules):
    problems = arrays_with(*rules)[1::2]  # Each problem has its own build of the kernels.
    assert difference_in_playouts(on(EmulatedDevice()), cpu, problems) is None
    assert difference_in_repair(on(EmulatedDevice()), cpu, problems) is None


@needs_compiler
@pytest.mark.parametrize("name", DROPPED_RULES)
def test_a_kernel_that_drops_a_rule_is_caught(cpu, name):
    rules, old, new = DROPPED_RULES[name]
    problems = arrays_with(*rules.split())[:1:-1]
    backend = on(edited(old, new))
    comparisons = {REPAIR_FILES: difference_in_repair, PLAYOUT_FILES: difference_in_playouts}
    of_the_rule = [compare for files, compare in comparisons.items() if old in source(files)]
    assert any(is_caught(partial(compare, backend, cpu, problems)) for compare in of_the_rule)
