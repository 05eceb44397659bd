"""How a plan fares on days that do not go as planned."""

from dataclasses import dataclass

SERVICE_SPREAD = 0.25
TRAVEL_SPREAD = 0.15


@dataclass(frozen=True)
class VisitRisk:
    """A served visit, over all the simulated days.

    Attributes:
        visit: Its id.
        on_time: The share of the days on which it keeps the window in which it was planned.
        start_p10: On a tenth of the days, it has started by this time.
        start_p50: On half of them, it has.
        start_p90: On nine tenths, it has.
    """

    visit: str
    on_time: float
    start_p10: float
    start_p50: float
    start_p90: float


@dataclass(frozen=True)
class RouteRisk:
    """A route, over all the simulated days.

    Attributes:
        vehicle: Its vehicle's id.
        on_time: The share of the days on which it ends within the shift.
        end_p90: On nine tenths of the days, it has ended by this time.
    """

    vehicle: str
    on_time: float
    end_p90: float


@dataclass(frozen=True)
class RiskSummary:
    """A plan, over all the simulated days.

    Attributes:
        expected_late: The mean number of visits that are late on a day.
        worst_on_time: The lowest chance of any visit or route.
    """

    expected_late: float
    worst_on_time: float


@dataclass(frozen=True)
class Risk:
    """What `simulate` finds. Times are minutes.

    Attributes:
        days: How many were simulated.
        visits: The served ones, in the order of the routes.
        routes: In the plan's order.
        summary: The figures of the whole plan.
        service_spread: The coefficient of variation of a service, unless its visit has a `duration_spread`.
        travel_spread: That of a trip.
        notes: What was assumed, and any rule that the plan breaks.
    """

    days: int
    visits: tuple[VisitRisk, ...]
    routes: tuple[RouteRisk, ...]
    summary: RiskSummary
    service_spread: float
    travel_spread: float
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """What `gpu-nrpa simulate --json` prints."""
        lists = {key: [vars(each).copy() for each in getattr(self, key)] for key in ("visits", "routes")}
        return vars(self) | lists | {"summary": vars(self.summary).copy(), "notes": list(self.notes)}


def chance_text(chance: float) -> str:
    """It is rounded down, so that 100% means every day."""
    return f"{int(100 * chance + 1e-9)}%"
