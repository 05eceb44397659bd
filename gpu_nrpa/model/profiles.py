"""Profiles: other matrices than the problem's own, for vehicles that travel in another way."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import InputError, error_context, quoted, suggestion
from . import limits
from .matrices import to_matrix
from .notes import Notice
from .records import Vehicle
from .travel import Travel, estimate_travel, with_the_same_roads
from .values import to_name

USUAL_PROFILE = "car"  # Unless a profile has this name, it stands for the problem's own travel.


def to_profiles(given: Any, own: Travel | None, speed: float, notes: list[str]) -> dict[str, Travel]:
    """A profile with no distances has the problem's `own`. Any other missing matrix is estimated."""
    if not isinstance(given, Mapping):
        raise InputError(f"profiles: expected names with their matrices, found {quoted(given)}")
    limits.check_count("profiles", len(given))
    profiles = {}
    for name, matrices in given.items():
        with error_context(f"profiles: {name}"):
            profiles[to_name(name)], note = _to_travel(matrices, own, speed)
        notes += [Notice(f"in the profile {name}, {note}")] if note else []
    return dict(sorted(profiles.items()))


def check_profiles_exist(vehicles: Sequence[Vehicle], profiles: Collection[str]) -> None:
    for position, vehicle in enumerate(vehicles):
        if vehicle.profile and vehicle.profile not in (USUAL_PROFILE, *profiles):
            hint = suggestion(vehicle.profile, profiles) if profiles else "give profiles, or use --roads"
            place = f"vehicles[{position}] ({vehicle.id})"
            raise InputError(f"{place}: profile: there is no profile {quoted(vehicle.profile)}; {hint}")


def _to_travel(matrices: Any, own: Travel | None, speed: float) -> tuple[Travel, str]:
    if isinstance(matrices, Travel):  # It has been checked, but the problem's own matrices may be new.
        if own and own.size != matrices.size:
            raise InputError(f"sizes differ: it has {matrices.size} rows, and the problem has {own.size}")
        return matrices, ""
    if not isinstance(matrices, Mapping) or all(value is None for value in matrices.values()):
        raise InputError(f"expected the keys durations and distances, found {quoted(matrices)}")
    for key in matrices.keys() - set(Travel._fields):
        raise InputError(f"unknown key {quoted(key)}; {suggestion(str(key), Travel._fields)}")
    km, minutes = (
        None if matrices.get(key) is None else to_matrix(key, matrices[key]) for key in Travel._fields
    )
    sizes = {len(matrix) for matrix in (km, minutes, own and own.distances) if matrix is not None}
    if len(sizes) > 1:
        raise InputError(
            f"sizes differ: its matrices and the problem's have {min(sizes)} and {max(sizes)} rows"
        )
    if km is not None and minutes is not None:
        return with_the_same_roads(km, minutes), ""
    if minutes is not None and own:
        return with_the_same_roads(own.distances, minutes), "distances are the problem's own"
    return estimate_travel(km, minutes, None, False, speed)
