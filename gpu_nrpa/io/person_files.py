"""A file for each person: its name, and a problem and a plan that hold nobody else's customers."""

import glob
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..errors import InputError
from ..model.checker import summary_of
from ..model.constants import ANY_GAP
from ..model.people import person_of
from ..model.plan import Plan, Route, Stop
from ..model.problem import Problem
from ..model.records import Visit
from .files import PathLike, file_key

PERSON = "{person}"
LONGEST_NAME = 100  # bytes
_OF_PAIRS = ("link", "shipment")  # The messages of these rules name a second visit.
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)  # Windows has no files of these names.


def is_for_each_person(path: PathLike) -> bool:
    return PERSON in str(path)


def paths_by_person(pattern: PathLike, problem: Problem, routes: Sequence[Route] = ()) -> dict[str, Path]:
    """One with no route has a file too, so that none is left over from an earlier plan."""
    vehicles = (*problem.vehicle_index, *(route.vehicle for route in routes), *problem.listed_people)
    people = dict.fromkeys(map(person_of, vehicles))
    names: dict[str, str] = {}
    taken = set()
    # A name that needs no change keeps its file, whoever else is listed.
    for person in sorted(people, key=lambda person: (_file_name(person) != person, person)):
        plain = _file_name(person)
        choices = (f"{plain} ({number})" if number > 1 else plain for number in count(1))
        names[person] = next(name for name in choices if name.casefold() not in taken)
        taken.add(names[person].casefold())
    return {person: Path(str(pattern).replace(PERSON, names[person])) for person in people}


def files_of_others(pattern: PathLike, own: Collection[Path]) -> list[str]:
    """Those whose names fit the pattern, and that are of nobody in this plan."""
    found = glob.glob(glob.escape(str(pattern)).replace(PERSON, "*"))
    written = set(map(file_key, own))
    return sorted(name for name in found if file_key(name) not in written)


def _file_name(person: str) -> str:
    """It has no separator and no dot, so it can neither leave its folder nor change the extension."""
    kept = (
        letter if letter in " -" or unicodedata.category(letter)[0] in "LMN" else "_"
        for letter in unicodedata.normalize("NFC", person)
    )
    name = "".join(kept).encode()[:LONGEST_NAME].decode(errors="ignore").strip(" -")
    return f"{name}_" if not name or _DEVICE.fullmatch(name) else name


def make_folder_for(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make its folder: {error.strerror or error}") from None


class PersonalPlans:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self._served = {stop.visit: (route, stop) for route in plan.routes for stop in route.stops}

    def of(self, person: str) -> tuple[Problem, Plan]:
        """The notes, the changes and the unserved visits are left out, for they name other customers."""
        problem, plan = self.problem, self.plan
        routes = [route for route in plan.routes if person_of(route.vehicle) == person]
        ids = dict.fromkeys(step.visit for route in routes for step in route.steps if step.visit)
        visits = {visit: self._alone(problem.visit_or_blank(visit)) for visit in ids}
        own = problem.replace(
            visits=list(visits.values()),
            vehicles=[vehicle for vehicle in problem.vehicles if person_of(vehicle.id) == person],
            shipments=[each for each in problem.shipments if each.pickup in ids and each.delivery in ids],
        )
        own.calendar = problem.calendar
        own.left_out_rows = None
        routes = [_with_texts(route, visits) for route in routes]
        vehicles = {route.vehicle for route in routes}
        broken = [each for each in plan.violations if each.vehicle in vehicles and each.rule not in _OF_PAIRS]
        search = {key: plan.search[key] for key in ("objective", "now") if key in plan.search}
        summary = summary_of(own, routes)
        return own, Plan(
            summary, tuple(routes), (), search, violations=tuple(broken), start_date=plan.start_date
        )

    def _alone(self, visit: Visit) -> Visit:
        """It names no other visit or vehicle. Its texts say which colleague it depends on."""
        links = self.problem.links
        texts = {}
        crew = [self._served[other][0] for other in links.crew(visit.id) if other in self._served]
        if len(crew) > 1:
            texts["Crew"] = ", ".join(person_of(route.vehicle) for route in crew)
        if visit.after and visit.after in self._served:
            texts["Comes after"] = self._described(*self._served[visit.after])
        visit = replace(visit, after=None, gap=ANY_GAP, with_=None, extra={**texts, **visit.extra})
        visit = replace(visit, vehicle=None, preferred_vehicles=(), preference_cost=0.0, excluded_vehicles=())
        return replace(visit, duration_by_vehicle={}, setup_by_vehicle={})

    def _described(self, route: Route, stop: Stop) -> str:
        end = self.problem.calendar.clock(stop.end, False)
        return f"a visit by {person_of(route.vehicle)}, which ends at {end}"


def _with_texts(route: Route, visits: Mapping[str, Visit]) -> Route:
    steps = [replace(step, extra=visits[step.visit].extra) if step.visit else step for step in route.steps]
    stops = [replace(stop, extra=visits[stop.visit].extra) for stop in route.stops]
    return replace(route, steps=tuple(steps), stops=tuple(stops))
