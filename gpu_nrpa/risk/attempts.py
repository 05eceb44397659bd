"""How the search for a plan that is on time shares out its time."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple

from ..engine.pacing import Clock
from ..engine.threads import ThreadPool
from ..errors import InputError, quoted
from ..model.plan import Order, Plan
from ..model.problem import Problem
from ..replan.day import DayState
from ..search.algorithms import is_deterministic
from ..search.params import SearchParams
from ..settings import Settings, core_count
from .judge import Judge
from .on_time import OnTimeSearch
from .params import OnTimeParams
from .simulator import Simulator
from .spreads import Spreads

OWN_DAYS = 2**64 // 3  # Added to the seed, this keeps the search away from the days that `simulate` draws.


class Allotment(NamedTuple):
    """What one attempt is given."""

    settings: Settings
    params: SearchParams
    first: float  # Its progress lies between these shares of the whole.
    last: float


Attempt = Callable[[Problem, Order, Allotment], Plan]  # It solves a problem from a starting plan.


def checked_chance(chance: object) -> float:
    if not isinstance(chance, Real) or not 0 < float(chance) < 1:
        raise InputError(f"on-time: expected a chance above 0 and below 1, like 0.9; found {quoted(chance)}")
    return float(chance)


@dataclass
class Attempts:
    chance: float
    spreads: Spreads
    settings: Settings
    search_params: SearchParams
    clock: Clock  # It stands still during a compile.
    deadline: float  # The time limit ends then, with its tolerance.
    params: OnTimeParams = field(default_factory=OnTimeParams)

    def run(self, day: DayState, plain: Plan, attempt: Attempt, log: Callable[[str], None]) -> Plan:
        """The `plain` plan has had its share of the time. The attempts share the rest."""
        settings, params = self.settings, self.params
        visits = len(day.problem.visits)
        with closing(ThreadPool(settings.threads or core_count())) as pool:
            simulator = Simulator.open(settings, pool, log, visits * params.days)
            judge = Judge(day, self.chance, self.spreads, simulator, settings.seed + OWN_DAYS, params)
            before_compile = self.clock()
            judge.risk(plain.routes[:1])  # This compiles, which the time limit does not count.
            began = self.clock()
            plain_risk = judge.risk(plain.routes)
            wrap_up = params.wrap_up_simulations * (self.clock() - began)
            seconds = self._seconds(self.deadline - before_compile - wrap_up)
            search = OnTimeSearch(judge, plain, plain_risk)
            shares = self._shares(began, seconds, visits) if plain.routes else ()
            for number, (first, last) in enumerate(shares):
                if search.is_cut_short:
                    break
                own_limit = None if settings.time_limit is None else (last - first) * seconds
                own = replace(settings, time_limit=own_limit, seed=settings.seed + 1 + number, runs=1)
                begun, done = (
                    params.plain_share + (1 - params.plain_share) * share for share in (first, last)
                )
                given = Allotment(own, params.for_attempt(self.search_params, not number), begun, done)
                found = attempt(*search.next_attempt(first), given)
                search.judge_attempt(found)
            return search.plan()

    def _seconds(self, left: float) -> float:
        """For all the attempts. On a large problem, less is `left` than their share."""
        params, limit = self.params, self.settings.time_limit
        if limit is None:
            return math.inf
        usual = limit * (1 - params.plain_share - params.wrap_up_share)
        return min(usual, max(left, params.least_share * limit))

    def _shares(self, began: float, seconds: float, visits: int) -> Iterator[tuple[float, float]]:
        """Where each attempt begins and ends, from 0 to 1. The first is long, to save vehicles."""
        params = self.params
        rest = 1 - params.first_share
        length = rest / params.min_attempts
        is_timed = not is_deterministic(self.settings)
        if is_timed and seconds:
            enough = params.attempt_seconds_per_visit * visits / seconds
            length = min(max(enough, rest / params.max_attempts), length)
        first, last = 0.0, params.first_share
        while True:
            yield first, last
            spent = self.clock() - began
            first = max(last, spent / seconds) if is_timed and seconds else last
            last = min(1.0, first + length)
            if first > 1 - length / 2 or spent >= seconds:
                return
