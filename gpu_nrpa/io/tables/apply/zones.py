"""Times that name their zones, as times of the local clock."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ..cells.times import DAY, Moment
from ..findings import Findings
from .day_columns import DayNumbers
from .written_times import Written, change_moments, moments_in

SUMMER_TIME = 60  # minutes


def to_local_time(
    groups: Sequence[Written], shifts: Written, numbers: DayNumbers, findings: Findings
) -> None:
    """The shifts say which zone is the local one. It has two if the clocks change within their days."""
    zoned = [moment for moment in moments_in(*groups) if moment.zone is not None]
    if not zoned:
        return

    def in_utc(moment: Moment) -> float:
        return (numbers[moment.date] * DAY if moment.date else 0) + moment.value - (moment.zone or 0)

    of_shifts = [moment for moment in moments_in(shifts) if moment.zone is not None]
    in_order = sorted(of_shifts or zoned, key=in_utc)
    changes = [later for earlier, later in pairwise(in_order) if later.zone != earlier.zone]
    zones = Counter(moment.zone or 0 for moment in zoned)
    before = in_order[0].zone or 0
    is_dated = all(moment.date for moment in in_order) and len({moment.date for moment in in_order}) > 1
    if is_dated and len(changes) == 1 and abs((changes[0].zone or 0) - before) == SUMMER_TIME:
        local = [before, changes[0].zone or 0]
        findings.notice(
            f"the clocks change from {' to '.join(map(_name, local))}, and each time stays as written"
        )
    else:
        local = [(of_shifts[0].zone or 0) if of_shifts else zones.most_common(1)[0][0]]
        if not of_shifts:
            findings.warn(
                f"some times name a zone and the shifts do not, so they are taken to be in {_name(*local)}"
            )
    if zones.keys() - set(local):
        findings.notice(
            f"the times are in several zones, and are converted to {' and '.join(map(_name, local))}"
        )

    def converted(moment: Moment) -> Moment:
        if moment.zone is None or moment.zone in local:
            return moment
        # The clocks change at night, and the first time in the new zone may be late in its day.
        is_after = len(local) > 1 and in_utc(moment) >= in_utc(changes[0]) - changes[0].value
        return moment._replace(value=moment.value + local[is_after] - moment.zone)

    for group in groups:
        change_moments(group, converted)


def _name(zone: float) -> str:
    return f"UTC{'-' if zone < 0 else '+'}{abs(zone) // 60:02.0f}:{abs(zone) % 60:02.0f}"
