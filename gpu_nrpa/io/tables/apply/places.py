"""The locations that tables mention, by label, by coordinates or by address."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ....errors import InputError, quoted
from ....model import limits
from ....model.notes import listing
from ....model.plausibility import stray_warnings
from ...geocoder import CREDIT, Match
from ..cells.values import as_label
from ..findings import Findings
from .sites import Point, Site

LookUp = Callable[[Sequence[str]], Mapping[str, Match]]


def label_key(label: Any) -> str:
    return as_label(label).casefold()


class Places:
    """Numbered as they come: the vehicles' starts and ends, then the visits."""

    def __init__(self, joins_equal_points: bool) -> None:
        self.joins_equal_points = (
            joins_equal_points  # If not, a visit with no label has a location of its own.
        )
        self.listed: dict[str, Site] = {}  # A table of places, or a depot's row, has these. See `label_key`.
        self.labels: list[list[str]] = []  # Each may go by these names in a matrix.
        self._numbers: dict[Any, int] = {}
        self._sites: list[Site] = []

    def of_depot(self, vehicle: str, site: Site) -> int:
        return self._add(site.label or site.point or site.address or ("vehicle", vehicle), vehicle, site)

    def of_visit(self, visit: str, site: Site) -> int:
        shared = (site.point or site.address) if self.joins_equal_points else None
        return self._add(site.label or shared or ("visit", visit), visit, site)

    def _add(self, key: Any, owner: str, site: Site) -> int:
        label = site.label or owner
        if self.listed and not site.point and (listed := self.listed.get(label_key(label))):
            site = site._replace(point=listed.point, address=listed.address or site.address)
        number = self._numbers.setdefault(key, len(self._sites))
        if number == len(self._sites):
            limits.check_count("locations", number + 1)
            self.labels.append([])
            self._sites.append(site)
        first = self._sites[number]
        if site.point and first.point not in (None, site.point):
            raise InputError(f"the place {quoted(label)} has other coordinates in an earlier row")
        if site is not first:
            self._sites[number] = first._replace(
                point=first.point or site.point, address=first.address or site.address
            )
        if label not in self.labels[number]:
            self.labels[number].append(label)
        return number

    def look_up_addresses(self, look_up: LookUp, findings: Findings) -> None:
        """Only the places that have no coordinates are asked for."""
        wanted = {
            number: site.address for number, site in enumerate(self._sites) if site.address and not site.point
        }
        matches = look_up(list(dict.fromkeys(wanted.values()))) if wanted else {}
        for number, address in wanted.items():
            site = self._sites[number]
            match = matches[address]
            remedy = "correct the address, or give the row its coordinates"
            if match.point is None:
                findings.errors.append(f"{site.source}: the geocoder does not find {address!r}; {remedy}")
                continue
            self._sites[number] = site._replace(point=Point(True, *match.point))
            if match.doubt:
                found = f"{quoted(match.name)} ({match.point[0]:.6f}, {match.point[1]:.6f})"
                findings.warn(
                    f"{site.source}: {address!r} is planned at {found}, but {match.doubt}; {remedy}"
                )
        if matches:
            findings.notice(f"the geocoder placed {len(matches):,} of the addresses ({CREDIT})")

    def coordinates(self, has_matrix: bool, findings: Findings) -> dict[str, Any]:
        """The arguments of Problem that say where things are."""
        points = [site.point for site in self._sites if site.point]
        missing = [site for site in self._sites if not site.point]
        if len({point.is_geographic for point in points}) > 1:
            raise InputError("some places have lat and lon and others x and y; use one kind")
        if not missing:
            locations = [point[1:] for point in points]
            is_geographic = any(point.is_geographic for point in points)
            if is_geographic:
                sources = [site.source for site in self._sites]
                findings.notes += stray_warnings(np.array(locations, float), sources)
            return {"locations": locations, "geographic": is_geographic}
        if not has_matrix and (points or self.listed or any(site.address for site in missing)):
            findings.errors += [f"{site.source}: {self._why_unplaced(site)}" for site in missing]
        return {}

    def _why_unplaced(self, site: Site) -> str:
        if site.address:
            return "it has an address and no coordinates; add them, or look it up with --geocoder URL"
        if site.label and self.listed:
            return f"no table of places gives the coordinates of {quoted(site.label)}"
        return "it has no coordinates, and there is no distances or durations table"

    def positions(self, found: list[str], side: str) -> list[int]:
        """Where each place is among a matrix's labels. Their case counts only where it tells two apart."""
        index: dict[str, int] = {}
        for position, label in enumerate(found):
            if index.setdefault(label, position) != position and label:
                raise InputError(f"there are two {side}s for {quoted(label)}")
        loose = {label_key(label): position for label, position in index.items()}
        if len(loose) < len(index):
            loose = {}
        positions = []
        absent = []
        for labels, site in zip(self.labels, self._sites):
            matches = [index.get(label, loose.get(label_key(label))) for label in labels]
            positions += [position for position in matches if position is not None][:1]
            absent += [f"{quoted(labels[0])} of {site.source}"] * (matches.count(None) == len(matches))
        if absent:
            raise InputError(f"there is no {side} for {listing(absent)}")
        unlabelled = {key[1] for key in self._numbers if isinstance(key, tuple) and key[0] == "visit"}
        for key in self._numbers:
            if isinstance(key, tuple) and key[0] == "vehicle" and key[1] in unlabelled:
                raise InputError(f"{quoted(key[1])} is both a visit and a vehicle; name the vehicle's start")
        return positions
