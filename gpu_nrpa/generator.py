"""A made-up technician day, with the paper's rules or with all of ours."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral

import numpy as np

from .errors import InputError, checked_number, error_context, quoted, suggestion
from .generator_goods import with_goods_rules
from .model import limits
from .model.constants import ALWAYS
from .model.geometry import Matrix
from .model.problem import Problem
from .model.records import Vehicle, Visit
from .model.travel import StraightLines, TravelMatrix, straight_lines

RULES = ("paper", "all", "goods")
MOST_VISITS_WITH_ROADS = 5_000  # The matrices of this many take 200 MiB as JSON.
STOCKS = ("meters", "fuses", "cable", "breakers", "seals", "modems")
SKILLS = {"metering": 0.5, "network": 0.22, "diagnosis": 0.2, "live_work": 0.08}  # share of the visits
WINDOWS = {
    (480, 720): 0.3,
    (780, 1020): 0.3,
    (480, 600): 0.14,
    (600, 750): 0.1,
    (780, 900): 0.08,
    (900, 1020): 0.08,
}
SHIFTS = ((450, 990), (480, 1020), (480, 1020), (510, 1050))
BREAKS = ((720, 780), (750, 795))
DURATIONS = (15, 20, 30, 30, 45, 60)
CENTRE = (47.3, 0.7)
KM_PER_DEGREE = 111.2
TWO_WINDOWS = (((480, 630), (870, 1020)), ((480, 570), (720, 810)), ((600, 720), (930, 1020)))
FLOATING_BREAKS = ({"duration": 45, "window": (690, 840)}, {"duration": 60, "window": (690, 840)})


def generate(visits: int = 60, vehicles: int = 7, seed: int = 0, rules: str = "paper") -> Problem:
    """Make up a technician day, as `gpu-nrpa generate` does.

    It has towns with depots, country addresses, slow streets and fast roads, and a detour one way.
    A day of over 5,000 visits has no matrices: its travel is estimated from its coordinates.

    Args:
        visits: How many.
        vehicles: How many.
        seed: The same one gives the same day.
        rules: `paper` for windows, skills, stocks, fixed breaks and two priorities. `all` adds second
            windows, five priorities, floating breaks, limits, paid hours and open ends. `goods` adds
            to those every rule on goods and mixed vehicles.

    Raises:
        InputError: If an argument is wrong.
    """
    with error_context("generate"):
        visits = checked_number("visits", visits, Integral, 0, math.inf)
        vehicles = checked_number("vehicles", vehicles, Integral, 1, math.inf)
        seed = checked_number("seed", seed, Integral, -math.inf, math.inf)
        if rules not in RULES:
            raise InputError(f"rules: unknown {quoted(rules)}; {suggestion(str(rules), RULES)}")
        limits.check_count("visits", visits)
        limits.check_count("vehicles", vehicles)
    random = np.random.default_rng(seed % 2**64)
    radius = 12 + np.sqrt(visits) * 0.7
    towns = random.uniform(-radius, radius, (3 + visits // 60, 2))
    depots = min(len(towns), vehicles, 2 + vehicles // 25)
    in_town = towns[random.integers(len(towns), size=visits)] + random.normal(0, 2.2, (visits, 2))
    addresses = np.where(
        random.random((visits, 1)) < 0.75, in_town, random.uniform(-radius, radius, (visits, 2))
    )
    points = np.vstack([towns[:depots], addresses])
    east_scale = KM_PER_DEGREE * np.cos(np.radians(CENTRE[0]))
    locations = np.round(CENTRE + points[:, ::-1] / (KM_PER_DEGREE, east_scale), 5)
    roads = _roads(points, random) if visits <= MOST_VISITS_WITH_ROADS else (None, None)

    fleet = [_vehicle(index, depots, random) for index in range(vehicles)]
    trips: TravelMatrix = StraightLines(points) if roads[1] is None else roads[1]
    qualified = {skill: [vehicle for vehicle in fleet if skill in vehicle.skills] for skill in SKILLS}
    starts = {skill: np.array([vehicle.start for vehicle in qualified[skill]], np.intp) for skill in SKILLS}

    def follower(index: int, skill: str) -> str | None:
        """A follow-up call is pinned to a technician from the nearest depot."""
        if index % 50 != 7:
            return None
        order = random.permutation(len(qualified[skill]))
        away = trips[np.arange(depots), depots + index][starts[skill][order]]
        return qualified[skill][order[away.argmin()]].id if len(order) else None

    jobs = [_visit(index, depots + index, follower, random) for index in range(visits)]
    if rules != "paper":
        fleet = [_with_paid_hours(vehicle, index) for index, vehicle in enumerate(fleet)]
        jobs = [_with_more_choice(visit, random) for visit in jobs]
    name = f"day-{visits}-{vehicles}"
    day = Problem(jobs, fleet, *roads, locations=locations, geographic=True, name=name)
    return with_goods_rules(day, random) if rules == "goods" else day


def _roads(points: Matrix, random: np.random.Generator) -> tuple[Matrix, Matrix]:
    km = straight_lines(points)
    km *= random.uniform(1.2, 1.4, km.shape)
    # The first 4 km of a trip go at 30 km/h, and the rest at 75.
    minutes = np.ceil(km * 0.8 + np.minimum(km, 4) * 1.2)
    return km.round(1), minutes


def _vehicle(index: int, depots: int, random: np.random.Generator) -> Vehicle:
    skills = {"metering", ("network", "diagnosis")[index % 2]} | {s for s in SKILLS if random.random() < 0.3}
    start = index % depots
    return Vehicle(
        id=f"T{index + 1}",
        start=start,
        end=(start + 1) % depots if index % 10 == 3 else start,
        shift=SHIFTS[random.integers(len(SHIFTS))],
        break_=BREAKS[random.integers(len(BREAKS))],
        skills=skills | ({"live_work"} if index % 5 == 0 else set()),
        capacity={stock: int(random.integers(5, 11)) for stock in STOCKS},
        fixed_cost=140 + 30 * len(skills),
        cost_per_km=(0.5, 0.5, 0.35)[index % 3],
    )


def _visit(
    index: int, location: int, follower: Callable[[int, str], str | None], random: np.random.Generator
) -> Visit:
    """Appointments are high priority, with a window; maintenance is low priority, at any time."""
    booked = random.random() < 0.6
    window = list(WINDOWS)[random.choice(len(WINDOWS), p=list(WINDOWS.values()))] if booked else (480, 1020)
    skill = str(random.choice(list(SKILLS), p=list(SKILLS.values())))
    stocks = random.choice(STOCKS, random.integers(0, 3), replace=False).tolist()
    pinned = follower(index, skill)
    return Visit(
        id=f"V{index + 1}",
        location=location,
        duration=int(random.choice(DURATIONS)),
        window=window,
        priority="high" if booked else "low",
        skills={skill},
        demand={stock: int(random.integers(1, 3)) for stock in stocks},
        vehicle=pinned,
    )


def _with_paid_hours(vehicle: Vehicle, index: int) -> Vehicle:
    """A longer shift, of which the route may take a part. One in four goes home from the last job."""
    return replace(
        vehicle,
        end=vehicle.start,
        open_end=index % 4 == 3,
        shift=(420, 1110),
        break_=FLOATING_BREAKS[index % 2],
        fixed_cost=vehicle.fixed_cost / 5,
        max_duration=570,
        max_distance=150 if vehicle.cost_per_km < 0.5 else None,  # the cheaper vans are electric
        max_visits=12,
        cost_per_hour=28,
        overtime={"after": 480, "cost_per_hour": 14},
    )


def _with_more_choice(visit: Visit, random: np.random.Generator) -> Visit:
    """Appointments get priority 1 or 2, and maintenance 3 to 5. A third of all get two windows."""
    level = random.integers(1, 3) if visit.priority == "high" else random.integers(3, 6)
    visit = replace(visit, priority=int(level))
    if random.random() < 1 / 3:
        return replace(visit, window=ALWAYS, windows=TWO_WINDOWS[random.integers(len(TWO_WINDOWS))])
    return visit
