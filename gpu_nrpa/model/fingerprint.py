"""A digest of everything that decides which of a problem's plans are legal, and what they cost."""

import hashlib
from typing import TYPE_CHECKING, Any

from .fields import Form, fields_of
from .records import Vehicle, Visit
from .travel import Travel, row_blocks

if TYPE_CHECKING:
    from .problem import Problem

# Checkpoint format 1 always hashes these fields. Any other counts only where it is not at its default,
# so that adding one leaves saved checkpoints valid.
_ALWAYS_HASHED = {
    Visit: ("id", "location", "duration", "window", "priority", "skills", "demand", "vehicle"),
    Vehicle: ("id", "start", "end", "shift", "break_", "skills", "capacity", "fixed_cost", "cost_per_km"),
}
_REPORTED = ("status", "actual_start", "actual_end")  # They decide nothing while a visit is still to plan.


def fingerprint(problem: "Problem") -> str:
    lines = problem.travel.large_lines()
    if lines is None:
        return fingerprint_with_matrices(problem)
    digest = _digest_without_own_travel(problem)
    for each in lines:
        digest.update(each.points.tobytes())
        digest.update(repr((each.geographic, each.rounding, each.factors, each.origins_only)).encode())
    return digest.hexdigest()


def fingerprint_with_matrices(problem: "Problem") -> str:
    """Older checkpoints have this fingerprint even for a large problem from coordinates."""
    digest = _digest_without_own_travel(problem)
    _add_matrices(digest, problem.travel)
    return digest.hexdigest()


def _add_matrices(digest: "hashlib._Hash", travel: Travel) -> None:
    for matrix in travel:
        for rows in row_blocks(matrix):
            digest.update(rows.tobytes())


def _digest_without_own_travel(problem: "Problem") -> "hashlib._Hash":
    digest = hashlib.sha256()
    records: list[Visit | Vehicle] = [*problem.visits, *problem.vehicles]
    for record in records:
        digest.update(repr(_hashed_values(record)).encode())
    if problem.windows_bound != "service":
        digest.update(problem.windows_bound.encode())
    if problem.shipments:
        digest.update(repr(problem.shipments).encode())
    for name, travel in problem.profiles.items():
        digest.update(name.encode())
        _add_matrices(digest, travel)
    return digest


def _hashed_values(record: Visit | Vehicle) -> list[Any]:
    always = _ALWAYS_HASHED[Visit if isinstance(record, Visit) else Vehicle]
    values = [_in_order(getattr(record, name)) for name in always]
    skipped = always if isinstance(record, Visit) and record.is_closed else (*always, *_REPORTED)
    for field in fields_of(type(record)):
        value = getattr(record, field.name)
        if field.name not in skipped and field.form is not Form.TEXTS and value != field.default:
            values.append((field.name, _in_order(value)))
    return values


def _in_order(value: Any) -> Any:
    """The order of a set differs from one process to the next."""
    return sorted(value) if isinstance(value, frozenset) else value
