"""PyVRP and VROOM on our problems. Each returns the order of the stops, for `check` to score."""

import math
import time
from typing import Any

import numpy as np

from gpu_nrpa import Problem
from gpu_nrpa.model.plan import Order


def _scale(problem: Problem) -> int:
    """Both take integers. Whole numbers go as they are; others get three decimals, with trips rounded up."""
    return 1 if (problem.durations == problem.durations.round()).all() else 1000


def with_pyvrp(problem: Problem, objective: str, seconds: float, seed: int) -> Order:
    """Default parameters, one thread. For the one-depot benchmarks: PyVRP has no breaks."""
    import pyvrp

    scale = _scale(problem)
    model = problem.vehicles[0]
    points = problem.locations if problem.locations is not None else np.zeros((len(problem.distances), 2))
    shift = {"tw_early": round(model.shift[0] * scale), "tw_late": round(model.shift[1] * scale)}
    clients = [
        pyvrp.Client(
            location=visit.location,
            delivery=[round(visit.demand.get("load", 0) * scale)],
            service_duration=round(visit.duration * scale),
            tw_early=round(visit.window[0] * scale),
            tw_late=round((visit.window[1] - visit.duration) * scale),
        )
        for visit in problem.visits
    ]
    fixed_cost = 10_000 * scale if objective == "vehicles" else 0
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points.tolist()],
        clients=clients,
        depots=[pyvrp.Depot(location=0, **shift)],
        vehicle_types=[
            pyvrp.VehicleType(
                len(problem.vehicles), [round(model.capacity["load"] * scale)], fixed_cost=fixed_cost, **shift
            )
        ],
        distance_matrices=[np.rint(problem.distances * scale).astype(np.int64)],
        duration_matrices=[np.ceil(problem.durations * scale - 1e-9).astype(np.int64)],
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [
        (None, [problem.visits[stop.idx].id for stop in route if stop.is_client()]) for route in best.routes()
    ]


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
        pauses = [vehicle.break_] if vehicle.break_ else []
        task.add_vehicle(
            vroom.Vehicle(
                number,
                start=vehicle.start,
                end=vehicle.end,
                capacity=loads(vehicle.capacity),
                skills={skills[name] for name in vehicle.skills},
                time_window=window(*vehicle.shift),
                breaks=[vroom.Break(0, [window(off, off)], round((on - off) * ticks)) for off, on in pauses],
                costs=vroom.VehicleCosts(
                    fixed=round(fixed * 100), per_hour=0, per_km=round(vehicle.cost_per_km * 100)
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
                priority=100 if visit.priority == "high" else 1,
                time_windows=[window(visit.window[0], visit.window[1] - visit.duration)],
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
