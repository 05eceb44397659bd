"""The names that a doubtful column is offered. No two get the same first, so all advice can be taken."""

from ..cells.times import as_moment
from ..mapping.choices import REMARK
from ..mapping.schema import RECORD_TYPES, WINDOW_SUFFIXES, slots_of
from ..sheets.grid import Column
from .draft import Draft
from .fit import is_time_of_day, mostly
from .headers import has_word, hints, is_longitude_first, topic_of
from .looks import Look
from .params import PARAMS

_NAMES: dict[str, dict[Look, list[str]]] = {
    "visits": {
        Look.TIMES: ["window_start", "window_end", "window", "duration"],
        Look.DATES: ["date", "due_date", "earliest_date"],
        Look.VISITS: ["after", "with"],
        Look.RANGES: [f"window{suffix}" for suffix in WINDOW_SUFFIXES],
        Look.DURATIONS: ["duration", "setup"],
        Look.STATUS: ["status"],
        Look.PRIORITIES: ["priority"],
        Look.VEHICLES: ["vehicle", "excluded_vehicles"],
        Look.SKILLS: ["skills"],
        Look.POINTS: ["coordinates"],
        Look.DEGREES: ["lat", "lon"],
        Look.QUANTITIES: ["duration"],
    },
    "vehicles": {
        Look.TIMES: ["shift_start", "shift_end", "break_start", "break_end"],
        Look.DATES: ["leave", "working_days", "date"],
        Look.RANGES: ["shift", "break"],
        Look.DURATIONS: ["break_duration", "max_duration"],
        Look.STATUS: ["status"],
        Look.SKILLS: ["skills"],
        Look.POINTS: ["start_coordinates", "end_coordinates"],
        Look.DEGREES: ["start_lat", "start_lon", "end_lat", "end_lon"],
    },
}
# The columns with these looks take their names in turn, so only the first free name is offered.
_IN_TURN = (Look.RANGES, Look.POINTS, Look.DEGREES)


class Offers:
    def __init__(self, draft: Draft, stocks: list[str]) -> None:
        """`stocks` are the names that would go with the other table's stocks."""
        self.draft = draft
        self.stocks = stocks
        self._offered: set[str] = set()

    def names(self, column: Column, look: Look | None) -> list[str]:
        if look is None or self.draft.role not in RECORD_TYPES:
            return self.stocks if look in (Look.QUANTITIES, Look.TICKS) else []
        side = self._named_side(column) if look in (Look.TIMES, Look.QUANTITIES) else None
        if look is Look.TIMES and side is None:
            side = self._side_in_pair(column)
        names = self._of_side(side) if side else self._of_look(column, look)
        if self.draft.role == "vehicles" and has_word("break", column.label):
            names = [name for name in names if "break" in name] or ["break_duration"]
        free = list(filter(self._is_free, names))
        if free:
            self._offered |= slots_of(free[0])
        return free[:1] if side or look in _IN_TURN else free

    def _of_side(self, side: str) -> list[str]:
        if self.draft.role == "visits":
            return [f"window_{side}{suffix}" for suffix in WINDOW_SUFFIXES]
        return [f"shift_{side}", f"break_{side}"]

    def _of_look(self, column: Column, look: Look) -> list[str]:
        names = _NAMES[self.draft.role].get(look, [])
        hinted = hints(self.draft.role, column.label)
        if "duration" in hinted and "duration" in names:
            return ["duration", "setup"]
        if look is Look.QUANTITIES:
            return [*names, *self.stocks]
        if look is Look.POINTS and is_longitude_first(column.label):
            return [name.replace("coordinates", "lon_lat") for name in names]
        axes = [hint[-3:] for hint in hinted if hint.endswith(("lat", "lon"))]
        return [name for name in names if name.endswith(axes[0])] if look is Look.DEGREES and axes else names

    def _is_free(self, name: str) -> bool:
        is_taken = self.draft.has(name) or slots_of(name) & self._offered
        return name in ("skills", "status", "leave") or not is_taken

    def _named_side(self, column: Column) -> str | None:
        sides = [hint.rpartition("_")[2] for hint in hints(self.draft.role, column.label)]
        return next((side for side in reversed(sides) if side in ("start", "end")), None)

    def _side_in_pair(self, column: Column) -> str | None:
        """Unused columns of times are taken two by two, and the earlier times are the starts."""
        draft = self.draft
        unused = [each for each in draft.named(REMARK) if topic_of(each.label) != "history"]
        timed = [each for each in unused if mostly(is_time_of_day, draft.sample(each))]
        place = timed.index(column) if column in timed else len(timed)
        pair = timed[place - place % 2 :][:2]
        if len(pair) < 2:
            return None
        times = [
            tuple(row.cells.get(each, "") for each in pair) for row in draft.rows[: PARAMS.sampled_cells]
        ]
        times = [both for both in times if all(map(is_time_of_day, both))]
        is_rising = mostly(lambda both: as_moment(both[0]).value < as_moment(both[1]).value, times)
        return "start" if is_rising == (column is pair[0]) else "end"
