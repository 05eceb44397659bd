"""The vehicles of a VRPLIB instance, which PyVRP's dialects describe one by one."""

from collections import defaultdict
from typing import Any

from ...errors import InputError
from ...model import limits
from ...model.records import Vehicle
from .common import Lines, Node, make_vehicle, numbered_rows, numbered_table

ALLOWED = "VEHICLES_ALLOWED_CLIENTS"
RELOAD_DEPOT = "VEHICLES_RELOAD_DEPOT"
VEHICLE_SECTIONS = (
    "CAPACITY",
    "VEHICLES_DEPOT",
    "VEHICLES_FIXED_COST",
    "VEHICLES_UNIT_DISTANCE_COST",
    ALLOWED,
    RELOAD_DEPOT,
)
# A file that sets no limit gets a vehicle for each client up to this many, or else one for every few clients.
UNLIMITED_FLEET = 5_000
LEAST_CLIENTS_PER_VEHICLE = 4
COST_SCALE = 100  # the files give costs in hundredths


def read_fleet(
    header: dict[str, Any], sections: dict[str, Lines], nodes: list[Node], order: list[int], depots: int
) -> tuple[list[Node], list[Vehicle]]:
    """The nodes with their skills, and the vehicles. `order` has each node's index in the file."""
    described = [name for name in VEHICLE_SECTIONS if name in sections]
    if described and "VEHICLES" not in header:
        raise InputError(f"VEHICLES is missing, which {described[0]}_SECTION needs")
    if "CAPACITY" in header and "CAPACITY" in sections:
        raise InputError("CAPACITY and CAPACITY_SECTION are both given")
    if depots > 1 and "VEHICLES_DEPOT" not in sections:
        raise InputError("there is more than one depot, but no VEHICLES_DEPOT_SECTION to say whose each is")
    clients = len(nodes) - 1
    count = header.get("VEHICLES", min(clients, max(UNLIMITED_FLEET, clients // LEAST_CLIENTS_PER_VEHICLE)))
    limits.check_count("vehicles", count)

    def column(name: str, default: float) -> list[float]:
        if name not in sections:
            return [default] * count
        return numbered_table(name, sections[name], (count, 1), "vehicle")[:, 0].tolist()

    location_of: dict[float, int] = {index + 1: location for location, index in enumerate(order)}
    skills: list[set[str]] = [set() for _ in range(count)]
    if ALLOWED in sections:
        nodes = _with_skills(sections[ALLOWED], nodes, location_of, skills)
    capacities = column("CAPACITY", header.get("CAPACITY", 0))
    fixed_costs = column("VEHICLES_FIXED_COST", 0)
    unit_costs = column("VEHICLES_UNIT_DISTANCE_COST", COST_SCALE)

    def depots_in(name: str) -> list[int]:
        numbers = column(name, order[0] + 1)
        for vehicle, depot in enumerate(numbers, 1):
            if location_of.get(depot, depots) >= depots:
                raise InputError(f"{name}_SECTION: vehicle {vehicle}: node {depot:g} is not a depot")
        return [location_of[depot] for depot in numbers]

    reloads = depots_in(RELOAD_DEPOT)
    fleet = []
    for index, depot in enumerate(depots_in("VEHICLES_DEPOT")):
        vehicle = make_vehicle(
            index + 1,
            nodes,
            depot,
            capacities[index],
            skills=skills[index],
            fixed_cost=fixed_costs[index] / COST_SCALE,
            cost_per_km=unit_costs[index] / COST_SCALE,
            max_duration=header.get("VEHICLES_MAX_DURATION"),
            max_distance=header.get("DISTANCE") or None,
            reload={"location": reloads[index]} if RELOAD_DEPOT in sections else None,
        )
        fleet.append(vehicle)
    return nodes, fleet


def _with_skills(
    lines: Lines, nodes: list[Node], location_of: dict[float, int], skills: list[set[str]]
) -> list[Node]:
    """Clients that the same vehicles may serve share a skill, which is added to those vehicles' `skills`."""
    allowed = defaultdict(set)
    for place, vehicle, clients in numbered_rows(ALLOWED, lines, len(skills), "vehicle"):
        for client in clients:
            if client not in location_of:
                raise InputError(f"{place}: there is no node {client:g}")
            allowed[location_of[client]].add(vehicle)
    names: dict[frozenset[int], str] = {}
    with_skills = []
    for location, node in enumerate(nodes):
        skill = names.setdefault(frozenset(allowed[location]), f"access-{len(names)}")
        for vehicle in allowed[location]:
            skills[vehicle].add(skill)
        with_skills.append(node._replace(skills=(skill,)))
    return with_skills
