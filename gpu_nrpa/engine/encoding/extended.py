"""The extended rules in ticks: several windows, floating breaks, route limits and the cost of time."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...model.constants import TOLERANCE
from ...model.problem import Problem, balance_rate_of
from ...model.records import Vehicle, Visit
from ..arrays import NEVER, NO_DISTANCE_LIMIT, ProblemArrays, RuleFlags
from .breaks import breaks_that_bind, fill_break_list, fill_longest_break, in_ticks
from .delays import fill_delays
from .distances import LONGEST_KM, edge_rates
from .reloads import fill_releases
from .scales import by_detours, legs_of, may_have_shortcuts, profile_numbers
from .surcharges import has_surcharges
from .times import TIME_NOISE, Clock, fill_services, fill_trips, services_of, useful_spans, window_ends


class Scales(NamedTuple):
    distance: float  # This is the number of units in a km.
    stocks: Mapping[str, float]  # This is the number of ticks in a unit of each stock that is walked.


def rule_flags(problem: Problem, objective: str, needs_walk: bool) -> RuleFlags:
    """Twelve combinations can occur: five sets of rules on time, with any fleet, and two with the walk."""
    breaks = [each for vehicle in problem.vehicles for each in vehicle.all_breaks]
    mixed_fleet = needs_walk or _is_mixed(problem)
    route_rules = needs_walk or _has_route_rules(problem, objective)
    several_windows = any(len(visit.all_windows) > 1 for visit in problem.visits)
    if not (route_rules or several_windows or any(rule.earliest < rule.latest for rule in breaks)):
        return RuleFlags.of(mixed_fleet=mixed_fleet)
    return RuleFlags.of(
        window_lists=True,
        floating_break=bool(breaks),  # On a shared clock, a fixed break is one with no room to float.
        route_rules=route_rules,
        mixed_fleet=mixed_fleet,
        walk_rules=needs_walk,
    )


def _is_mixed(problem: Problem) -> bool:
    if any(visit.duration_by_vehicle or visit.setup_by_vehicle for visit in problem.visits):
        return True
    return len(profile_numbers(problem.vehicles)[0]) > 1


def _has_route_rules(problem: Problem, objective: str) -> bool:
    if balance_rate_of(problem, objective) or has_surcharges(problem, objective):
        return True
    in_distance = edge_rates(problem.vehicles, objective) is not None
    for vehicle in problem.vehicles:
        is_paid = objective == "cost" and vehicle.pays_for_time
        if _has_limit(vehicle) or is_paid or any(_work_rates(vehicle, objective, in_distance)):
            return True
    return False


def _has_limit(vehicle: Vehicle) -> bool:
    return any(
        limit is not None for limit in (vehicle.max_duration, vehicle.max_distance, vehicle.max_driving)
    )


def _work_rates(vehicle: Vehicle, objective: str, in_distance: bool) -> tuple[float, float]:
    """The costs of an hour of driving and of service. The first is 0 if the distance includes it."""
    if objective != "cost":
        return 0, 0
    return 0 if in_distance else vehicle.cost_per_driving_hour, vehicle.cost_per_service_hour


def fill_extended_rules(
    data: ProblemArrays,
    problem: Problem,
    visits: list[Visit],
    types: list[Vehicle],
    objective: str,
    scales: Scales,
    shared_locations: Collection[int],
) -> int:
    """Fill in the times and the extended rules. Returns a tick that no legal time reaches."""
    legs = legs_of(problem, "minutes", visits, types)
    spans = useful_spans(visits, types, legs)
    starts, returns = zip(*spans)
    rules = [breaks_that_bind(vehicle, span) for vehicle, span in zip(types, spans)]
    origin = min([*starts, *problem.loaded_at.values(), *(rule.earliest for own in rules for rule in own)])
    last = max([*returns, *(rule.earliest + rule.duration for own in rules for rule in own if rule.max_load)])
    clock = Clock(max(1.0, last - origin))
    breaks = [in_ticks(own, clock, origin) for own in rules]
    fill_services(data, clock, visits, types, shared_locations)
    fill_trips(data, clock, legs, may_have_shortcuts(problem))
    _fill_windows(data, visits, problem.windows_bound, clock, origin)
    in_distance = edge_rates(types, objective) is not None
    for record, vehicle, own, start in zip(data.types, types, breaks, starts):
        record["shift_start"] = clock.up(start - origin, TIME_NOISE)
        record["shift_end"] = clock.down(vehicle.shift[1] - origin)
        record["break_start"] = NEVER
        fill_longest_break(record, own)
        _fill_route_rules(record, vehicle, objective, clock, scales.distance, in_distance)
        _fill_balance(record, vehicle, balance_rate_of(problem, objective), clock)
    if data.uses.walk_rules:
        data.location[: len(visits)] = [problem.original_of(visit.location) for visit in visits]
        data.types["start_location"] = [problem.original_of(vehicle.start) for vehicle in types]
        data.types["walks_times"] = data.types["has_setups"] = data.setup.any(axis=1)
        for vehicle_type, own in enumerate(breaks):
            fill_break_list(data, vehicle_type, own, scales.stocks)
        fill_releases(data, visits, types, problem.loaded_at, clock, origin)
        fill_delays(data, visits, clock)
    _fill_hulls(data, len(visits))
    _rule_out_by_limits(data, len(visits), may_have_shortcuts(problem))
    return clock.horizon + 1


def _fill_windows(
    data: ProblemArrays, visits: list[Visit], windows_bound: str, clock: Clock, origin: float
) -> None:
    """Windows that overlap are joined, and those that are too short are dropped.

    In a mixed fleet they stay apart, for a longer service might fit the two together and neither alone.
    """
    columns = [column for column, visit in enumerate(visits) for _ in visit.all_windows]
    opens, closes = window_ends(visits)
    all_ready = clock.up(opens - origin, TIME_NOISE)
    all_latest = clock.down(closes - origin) - (data.service[columns] if windows_bound == "service" else 0)
    counts = [0] * len(visits)
    for column, ready, latest in zip(columns, all_ready.tolist(), all_latest.tolist()):
        if ready > latest:
            continue
        last = counts[column] - 1
        if last >= 0 and not data.uses.mixed_fleet and ready <= data.window_latest[column, last]:
            data.window_latest[column, last] = max(latest, data.window_latest[column, last])
        else:
            data.window_ready[column, last + 1] = ready
            data.window_latest[column, last + 1] = latest
            counts[column] += 1


def _fill_route_rules(
    record: Any, vehicle: Vehicle, objective: str, clock: Clock, distance_scale: float, in_distance: bool
) -> None:
    ticks_per_minute = 2 * clock.scale
    record["max_duration"] = NEVER if vehicle.max_duration is None else clock.down(vehicle.max_duration)
    record["max_driving"] = NEVER if vehicle.max_driving is None else clock.down(vehicle.max_driving)
    record["max_distance"] = NO_DISTANCE_LIMIT
    if vehicle.max_distance is not None:
        # Half the checker's tolerance makes up for rounding every edge up.
        km = min(vehicle.max_distance + TOLERANCE / 2, LONGEST_KM - 1)
        record["max_distance"] = math.floor(min(km * distance_scale, NO_DISTANCE_LIMIT / 2))
    is_paid = objective == "cost" and vehicle.pays_for_time
    if is_paid:
        record["unit_time_cost"] = vehicle.cost_per_hour / 60 / ticks_per_minute
    if is_paid and vehicle.overtime:
        record["unit_overtime_cost"] = vehicle.overtime["cost_per_hour"] / 60 / ticks_per_minute
        record["overtime_after"] = clock.down(vehicle.overtime["after"])
    work_rates = _work_rates(vehicle, objective, in_distance)
    record["unit_driving_cost"], record["unit_service_cost"] = np.divide(work_rates, 60 * ticks_per_minute)
    record["needs_duration"] = is_paid or vehicle.max_duration is not None
    record["has_route_rules"] = record["needs_duration"] or _has_limit(vehicle) or any(work_rates)


def _fill_balance(record: Any, vehicle: Vehicle, rate: float, clock: Clock) -> None:
    shift_minutes = vehicle.shift[1] - vehicle.shift[0]
    if rate and shift_minutes:
        record["unit_balance_cost"] = rate / shift_minutes / (2 * clock.scale) ** 2
        record["has_route_rules"] = True


def _fill_hulls(data: ProblemArrays, count: int) -> None:
    """Set `ready` and `latest` to the first and the last start that each vehicle type's shift allows."""
    window_ready = data.window_ready[:count]
    for vehicle_type, record in enumerate(data.types):
        service = services_of(data, vehicle_type)[:count]
        overrun = (service - data.service[:count]) * data.windows_hold_service
        limit = record["shift_end"] - data.quickest_to_end[vehicle_type, :count] - service
        ready = np.maximum(window_ready, record["shift_start"])
        latest = np.minimum(data.window_latest[:count] - overrun[:, np.newaxis], limit[:, np.newaxis])
        data.ready[vehicle_type, :count] = ready.min(axis=1, where=ready <= latest, initial=NEVER)
        data.latest[vehicle_type, :count] = latest.max(axis=1, where=ready <= latest, initial=-1)


def _rule_out_by_limits(data: ProblemArrays, count: int, detours: bool) -> None:
    """Forbid a visit to each vehicle type that cannot reach it within the type's limits."""
    least_of = by_detours if detours else lambda direct, hops: direct
    latest = data.latest[:, :count]
    if (data.types["max_duration"] < NEVER).any():
        service = data.service[:count]
        out = least_of(data.travel[data.width :, :count], data.travel[:count, :count].T + service)
        least = out.astype(np.int64) + service + data.quickest_to_end[:, :count]
        latest[least > data.types["max_duration"][:, np.newaxis]] = -1
    if (data.types["max_distance"] < NO_DISTANCE_LIMIT).any():
        between = data.distance[:count, :count]
        data.shortest_to_end[:, :count] = least_of(data.distance_to_end[:, :count], between)
        least = least_of(data.distance[data.width :, :count], between.T) + data.shortest_to_end[:, :count]
        latest[least > data.types["max_distance"][:, np.newaxis]] = -1
