"""PyVRP, commiv and VROOM on our problems. Each returns the order of the stops, for `check` to score."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.model.constants import RELOAD
from gpu_nrpa.model.plan import Order
from gpu_nrpa.model.records import rules_of
from gpu_nrpa.model.reloads import tidied

COST_SCALE = 100  # both take costs in whole hundredths
COMMIV_TRIAL = 100_000  # iterations


def _scale(problem: Problem) -> int:
    """Both take integers. Whole numbers go as they are; others get three decimals, with trips rounded up."""
    return 1 if (problem.durations == problem.durations.round()).all() else 1000


def with_pyvrp(problem: Problem, objective: str, seconds: float, seed: int) -> Order:
    """Default parameters, one thread. For the public benchmarks: PyVRP has no breaks."""
    import pyvrp

    scale = _scale(problem)
    by_rules = defaultdict(list)
    for vehicle in problem.vehicles:
        by_rules[rules_of(vehicle)].append(vehicle)
    fleet = list(by_rules.values())
    depots = sorted({vehicle.start for vehicle in problem.vehicles})
    profiles = list(dict.fromkeys(vehicle.skills for vehicle in problem.vehicles))

    def window(opens: float, closes: float) -> dict[str, int]:
        return {"tw_early": round(opens * scale)} | (
            {"tw_late": round(closes * scale)} if closes < math.inf else {}
        )

    def vehicle_type(vehicles: list[Vehicle]) -> Any:
        model = vehicles[0]
        rules: dict[str, Any] = window(*model.shift)
        if objective == "cost":
            rules["fixed_cost"] = round(model.fixed_cost * COST_SCALE * scale)
            rules["unit_distance_cost"] = round(model.cost_per_km * COST_SCALE)
        elif objective == "vehicles":
            rules["fixed_cost"] = 10_000 * scale
        if model.max_duration is not None:
            rules["shift_duration"] = round(model.max_duration * scale)
        if model.reload:
            rules["reload_depots"] = [depots.index(model.reload["location"])]
        depot = depots.index(model.start)
        capacity = [round(model.capacity.get("load", 0) * scale)]
        return pyvrp.VehicleType(
            len(vehicles), capacity, depot, depot, profile=profiles.index(model.skills), **rules
        )

    def for_each_profile(matrix: np.ndarray) -> list[np.ndarray]:
        """A client that a vehicle may not serve, or has no road to, is further than any plan drives.

        PyVRP's own reader uses its largest value there, with which its local search can stall for minutes.
        """
        matrices = []
        for skills in profiles:
            barred = [visit.location for visit in problem.visits if not set(visit.skills).issubset(skills)]
            has_road = np.isfinite(matrix)
            own = np.where(has_road, matrix, 0).astype(np.int64)
            own[~has_road] = own[barred, :] = own[:, barred] = 2 * len(own) * own.max()
            np.fill_diagonal(own, 0)
            matrices.append(own)
        return matrices

    def times(visit: Visit, prefix: str = "") -> dict[str, int]:
        found = window(max(visit.window[0], 0), visit.window[1] - visit.duration)
        found["service_duration"] = round(visit.duration * scale)
        return {prefix + name: time for name, time in found.items()}

    def load(amounts: Mapping[str, float]) -> list[int]:
        return [round(amounts.get("load", 0) * scale)]

    def shipment(pickup: Visit, delivery: Visit, amounts: Mapping[str, float]) -> Any:
        rules = times(pickup, "pickup_") | times(delivery, "delivery_")
        return pyvrp.Shipment(pickup.location, delivery.location, amount=load(amounts), **rules)

    def id_of(stop: Any) -> str:
        if stop.is_shipment():
            return getattr(problem.shipments[stop.idx], "pickup" if stop.is_pickup() else "delivery")
        return singles[stop.idx].id if stop.is_client() else RELOAD

    singles = [visit for visit in problem.visits if visit.id not in problem.shipment_of]
    clients = [
        pyvrp.Client(
            visit.location,
            load(visit.demand),
            load(visit.pickup),
            release_time=round((visit.release or 0) * scale),
            **times(visit),
        )
        for visit in singles
    ]
    shipments = [
        shipment(problem.visit_or_blank(each.pickup), problem.visit_or_blank(each.delivery), each.load)
        for each in problem.shipments
    ]
    points = problem.locations if problem.locations is not None else np.zeros((len(problem.distances), 2))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points.tolist()],
        clients=clients,
        shipments=shipments,
        depots=[pyvrp.Depot(location=depot) for depot in depots],
        vehicle_types=list(map(vehicle_type, fleet)),
        distance_matrices=for_each_profile(np.rint(problem.distances * scale)),
        duration_matrices=for_each_profile(np.ceil(problem.durations * scale - 1e-9)),
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [
        (fleet[route.vehicle_type()].pop().id, tidied(list(map(id_of, route)))) for route in best.routes()
    ]


def commiv_supports(problem: Problem) -> bool:
    """One depot, one kind of vehicle, and no limit but the shift."""
    is_plain = all(vehicle.max_duration is None and not vehicle.skills for vehicle in problem.vehicles)
    return is_plain and len(set(map(rules_of, problem.vehicles))) == 1


def with_commiv(problem: Problem, seconds: float, seed: int) -> tuple[Order, float]:
    """One thread. It cools by iterations, so two short runs, which are not charged, find how many fit.

    Also returns the seconds that it took.
    """
    import commiv

    scale = _scale(problem)
    vehicle = problem.vehicles[0]
    matrix = np.rint(problem.distances * scale).astype(np.uint32)
    loads = (
        [0, *(round(visit.demand.get("load", 0)) for visit in problem.visits)],
        round(vehicle.capacity["load"]),
    )

    def run(iterations: int) -> tuple[Any, float]:
        began = time.perf_counter()
        if math.isinf(vehicle.shift[1]):
            solution = commiv.solve_cvrp(matrix, *loads, seed=seed + 1, iters=iterations)
        else:
            starts = [vehicle.shift, *((v.window[0], v.window[1] - v.duration) for v in problem.visits)]
            ready, due = np.rint(np.array(starts) * scale).astype(int).T.tolist()
            service = [0, *(round(visit.duration * scale) for visit in problem.visits)]
            solution = commiv.solve_vrptw(
                matrix, *loads, ready, due, service, seed=seed + 1, iters=iterations
            )
        return solution, time.perf_counter() - began

    set_up, short = run(1)[1], run(COMMIV_TRIAL)[1]
    solution, taken = run(max(1, round(COMMIV_TRIAL * (seconds - set_up) / max(short - set_up, 1e-3))))
    return [(None, [problem.visits[node - 1].id for node in route]) for route in solution.routes], taken


def with_vroom(problem: Problem, objective: str, threads: int) -> tuple[Order, float]:
    """Exploration level 5, its highest. It takes no time limit, so this also returns its seconds."""
    import vroom

    ticks = 60 * _scale(problem) // (10 if _scale(problem) > 1 else 1)  # per minute
    names = {name for visit in problem.visits for name in visit.skills}
    names.update(*(vehicle.skills for vehicle in problem.vehicles))
    skills = {name: number for number, name in enumerate(sorted(names))}

    def loads(amounts: Any) -> list[int]:
        return [round(amounts.get(stock, 0)) for stock in problem.stocks]

    def window(opens: float, closes: float) -> Any:
        return vroom.TimeWindow(math.ceil(opens * ticks), math.floor(closes * ticks))

    task = vroom.Input()
    task.set_durations_matrix("car", np.ceil(problem.durations * ticks - 1e-9).astype(np.uint32))
    task.set_distances_matrix("car", np.rint(problem.distances * 1000).astype(np.uint32))
    for number, vehicle in enumerate(problem.vehicles):
        fixed = {"cost": vehicle.fixed_cost, "vehicles": 2000, "distance": 0}[objective]
        pauses = [vehicle.break_rule] if vehicle.break_rule else []
        task.add_vehicle(
            vroom.Vehicle(
                number,
                start=vehicle.start,
                end=vehicle.end,
                capacity=loads(vehicle.capacity),
                skills={skills[name] for name in vehicle.skills},
                time_window=window(*vehicle.shift),
                breaks=[
                    vroom.Break(0, [window(first, last)], round(minutes * ticks))
                    for first, last, minutes in pauses
                ],
                max_tasks=len(problem.visits) if vehicle.max_visits is None else vehicle.max_visits,
                costs=vroom.VehicleCosts(
                    fixed=round(fixed * COST_SCALE),
                    per_hour=0,
                    per_km=round(vehicle.cost_per_km * COST_SCALE),
                ),
            )
        )
    for number, visit in enumerate(problem.visits):
        task.add_job(
            vroom.Job(
                number,
                location=visit.location,
                default_service=round(visit.duration * ticks),
                delivery=vroom.Amount(loads(visit.demand)),
                skills={skills[name] for name in visit.skills},
                priority=100 if visit.level == 1 else 1,
                time_windows=[window(opens, closes - visit.duration) for opens, closes in visit.all_windows],
            )
        )
    began = time.perf_counter()
    solution = task.solve(exploration_level=5, nb_threads=threads)
    seconds = time.perf_counter() - began
    order = [
        (
            problem.vehicles[route["vehicle"]].id,
            [problem.visits[step["id"]].id for step in route["steps"] if step["type"] == "job"],
        )
        for route in solution.to_dict()["routes"]
    ]
    return order, seconds
