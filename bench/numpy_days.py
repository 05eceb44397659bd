"""Simulated days in plain vectorised NumPy. It shares no code with the product, and knows no links."""

import numpy as np

from gpu_nrpa import Plan, Problem


def simulate_in_numpy(
    problem: Problem, plan: Plan, days: int, service_spread: float = 0.25, travel_spread: float = 0.15
) -> dict[str, tuple[float, ...]]:
    """For each visit and each vehicle: its chance, and the 10th, 50th and 90th percentiles of its time."""
    random = np.random.default_rng(12345)

    def factors(spread: float) -> np.ndarray:
        sigma = np.sqrt(np.log1p(spread**2))
        return np.exp(sigma * random.standard_normal(days) - sigma**2 / 2)

    found = {}
    for route in plan.routes:
        vehicle = problem.vehicles[problem.vehicle_index[route.vehicle]]
        now = np.full(days, route.departure)
        breaks = []
        for step in route.steps[1:]:
            if step.kind == "break":
                breaks.append(step)
                continue
            now = now + step.driving * factors(travel_spread)
            for pause in breaks:
                opens = max(
                    first
                    for first, _ in vehicle.all_breaks[pause.number].starts
                    if first <= pause.start + 1e-6
                )
                now = np.maximum(now, opens) + pause.end - max(pause.start, route.departure)
            breaks = []
            if step.visit and step.window:
                own_spread = problem.visit_or_blank(step.visit).duration_spread
                start = np.maximum(now, step.window[0])
                now = start + step.service * factors(service_spread if own_spread is None else own_spread)
                judged = now if problem.windows_bound == "service" else start
                chance = np.mean(judged <= step.window[1] + 1e-6)
                found[step.visit] = (chance, *np.quantile(start, (0.1, 0.5, 0.9)))
        found[route.vehicle] = (np.mean(now <= vehicle.shift[1] + 1e-6), *np.quantile(now, (0.1, 0.5, 0.9)))
    return found
