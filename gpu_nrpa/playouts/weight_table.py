"""A policy as users see it, and as the back ends read it.

Users get floats, with the visits in the problem's order. The back ends get padded rows of fixed-point
numbers, with the visits in order of deadline.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import END, END_DEPOT, FIRST_TYPE, aligned
from ..engine.encoding import Encoding
from ..engine.nrpa.job import policy_layout
from ..engine.nrpa.policy import FIXED_ONE, MAX_WEIGHT, MIN_WEIGHT
from ..errors import InputError
from ..model.problem import Problem

Fixed = NDArray[np.int16]


class MadeFor(NamedTuple):
    """What a policy or a sequence was made for. Engines that agree in this can share them."""

    problem: str  # This is its fingerprint.
    objective: str
    move_code: str


class WeightTable:
    """The rows and columns of `Policy.weights`, for one problem and one move code."""

    def __init__(self, problem: Problem, encoding: Encoding, objective: str, move_code: str) -> None:
        data = encoding.data
        self.made_for = MadeFor(problem.fingerprint(), objective, move_code)
        self.layout = policy_layout(data, move_code)
        # Each pool of reloads has a row and a column too, as if it were one more visit.
        reloads = np.flatnonzero(data.reload_number == 1)
        self.visit_count = len(problem.visits) + len(reloads)
        self.type_count = data.type_count
        self._width = data.width
        self._first_vehicles = data.types["first_vehicle"].tolist()
        visit_columns = np.argsort([problem.visit_index[visit.id] for visit in encoding.visits])
        visit_columns = np.concatenate([visit_columns, reloads])
        # For each of the back ends' columns, this is the visit's place in the problem.
        self._places = {column: place for place, column in enumerate(visit_columns.tolist())}
        self._columns = np.append(visit_columns, data.width - 1)
        origins = np.append(visit_columns, data.width + np.arange(self.type_count))
        first_rows = range(self.layout.fleet_rows, self.layout.rows, self.layout.origins)
        self._rows = np.add.outer(first_rows, origins).ravel()
        self.shape = (len(self._rows) + self.layout.fleet_rows, max(self.visit_count + 1, self.type_count))

    def require_own(self, argument: str, other: "WeightTable") -> None:
        if other is self:
            return
        for name, ours, theirs in zip(MadeFor._fields, self.made_for, other.made_for):
            if ours != theirs:
                raise InputError(f"{argument}: it was made for another {name.replace('_', ' ')}")

    def zeros(self) -> Fixed:
        return aligned((self.layout.rows, self._width), np.int16)

    def copy_of(self, fixed: Fixed) -> Fixed:
        copy = self.zeros()
        copy[:] = fixed
        return copy

    def in_every_layer(self, layer: Fixed) -> Fixed:
        fixed = self.zeros()
        fixed[self.layout.fleet_rows :].reshape(-1, *layer.shape)[:] = layer
        return fixed

    def to_floats(self, fixed: Fixed) -> NDArray[np.float64]:
        weights = np.zeros(self.shape)
        layer_rows = len(self._rows)
        weights[:layer_rows, : len(self._columns)] = fixed[self._rows][:, self._columns]
        weights[layer_rows:, : self.type_count] = fixed[: self.layout.fleet_rows, : self.type_count]
        weights /= FIXED_ONE
        return weights

    def to_fixed(self, given: Any) -> Fixed:
        """Compiled code trusts its weights, so all of the user's pass through here."""
        rounded = np.rint(self._checked(given) * FIXED_ONE).astype(np.int16)
        fixed = self.zeros()
        layer_rows = len(self._rows)
        fixed[np.ix_(self._rows, self._columns)] = rounded[:layer_rows, : len(self._columns)]
        fixed[: self.layout.fleet_rows, : self.type_count] = rounded[layer_rows:, : self.type_count]
        return fixed

    def _checked(self, given: Any) -> NDArray[np.float64]:
        try:
            weights = np.asarray(given)
        except ValueError:  # The rows differ in length.
            weights = np.asarray(None)
        if weights.dtype.kind not in "biuf" or not weights.ndim:
            raise InputError(f"weights: expected an array of real numbers, of the shape {self.shape}")
        if weights.shape != self.shape:
            raise InputError(f"weights: expected the shape {self.shape}, found {weights.shape}")
        weights = weights.astype(np.float64, copy=False)
        least = MIN_WEIGHT / FIXED_ONE
        most = MAX_WEIGHT / FIXED_ONE
        is_valid = (weights >= least) & (weights <= most)
        if not is_valid.all():
            row, column = np.argwhere(~is_valid)[0]
            raise InputError(
                f"weights[{row}, {column}]: expected a finite number from {least:g} to {most:g}, "
                f"found {weights[row, column]:g}"
            )
        return weights

    def cells(self, moves: Fixed) -> Iterator[tuple[int, int]]:
        """The row and the column of each move's weight."""
        used = [0] * self.type_count
        first_row = origin = 0
        for move in moves.tolist():
            if move == END:
                return
            if move <= FIRST_TYPE:
                vehicle_type = FIRST_TYPE - move
                if self.layout.fleet_rows:
                    yield len(self._rows) + sum(used), vehicle_type
                vehicle = self._first_vehicles[vehicle_type] + used[vehicle_type]
                used[vehicle_type] += 1
                layer = {"edge": 0, "type": vehicle_type, "vehicle": vehicle}[self.made_for.move_code]
                first_row = layer * (self.visit_count + self.type_count)
                origin = self.visit_count + vehicle_type
            else:
                column = self.visit_count if move == END_DEPOT else self._places[move]
                yield first_row + origin, column
                origin = column
