"""The entry point for users' own searches. Nothing reaches compiled code until it is checked here."""

import itertools
import logging
import math
import threading
import time
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from ..checked_plan import checked_plan
from ..engine.backends import open_backend
from ..engine.backends.base import Backend
from ..engine.encoding import encode
from ..engine.nrpa.policy import FIXED_ONE
from ..engine.threads import ThreadPool
from ..errors import InputError, checked_number, quoted, suggestion
from ..model.plan import Plan
from ..model.problem import Problem, check_objective, refuse_links, require_playable, require_problem
from ..search.backend_choice import is_faster_on_device
from ..search.incumbent import routes_of
from ..search.nrpa.priors import distance_prior, zero_prior
from ..search.params import SearchParams
from ..settings import MAX_ALPHA, MAX_BATCH, Settings, core_count
from ..warmup import warm_up
from .batch import Batch, MoveSequence
from .player import Player
from .policy import Policy
from .weight_table import WeightTable

PRIORS = {"distance": distance_prior, "zero": zero_prior}
# Each seed has its own MAX_BATCH numbers for playouts, and all fit int64. This count of seeds is a prime, so
# that seeds which differ by a power of two give different batches.
SEEDS = 2**42 - 11


class PlayoutEngine:
    """Plays batches of playouts on one problem, and adapts policies. The search around them is yours.

    Args:
        problem: The visits, the vehicles and the roads. Later changes to it do not reach the engine.
        backend: Where playouts run: `cuda`, `cpu`, or the slow `reference`. `auto` takes a working GPU for
            each batch that is large enough to be faster there. All give the same playouts.
        objective: What counts after missed visits: `cost`, `vehicles`, `distance` or `balanced`. The
            default is the problem's.
        threads: CPU threads. The default is one for each core.
        device: The number of the CUDA device.
        move_code: Which moves share a weight: all those along one `edge`, those of one `type` of vehicle,
            or those of one `vehicle`.

    Attributes:
        visits: The ids of the visits that are still to plan, in the order of a policy's rows and columns.
        vehicle_types: For each type, the ids of its vehicles, which could all swap routes.

    Raises:
        InputError: If an argument is wrong, or there is no visit or no vehicle.
        BackendError: If the back end that was asked for cannot run.
    """

    def __init__(
        self,
        problem: Problem,
        backend: str = "auto",
        *,
        objective: str | None = None,
        threads: int | None = None,
        device: int = 0,
        move_code: str = Settings.move_code,
    ) -> None:
        require_problem(problem)
        settings = Settings(
            backend=backend, objective=objective, threads=threads, device=device, move_code=move_code
        )
        objective = objective or problem.objective
        check_objective(objective, problem.vehicles)
        refuse_links(problem, "a playout")
        problem = problem.replace(visits=[visit for visit in problem.visits if not visit.is_closed])
        require_playable(problem)
        self._problem = problem
        self._encoding = encode(problem, objective)
        self._table = WeightTable(problem, self._encoding, objective, move_code)
        self.visits = tuple(problem.visit_index)
        self.vehicle_types = tuple(tuple(each.id for each in vehicles) for vehicles in self._encoding.fleet)

        data = self._encoding.data
        self._player = Player(data, move_code)
        log = logging.getLogger("gpu_nrpa").info
        self._backend = open_backend(
            backend, ThreadPool(settings.threads or core_count()), settings.device, log
        )
        self._may_choose = backend == "auto"
        warm_up(self._backend, "nrpa", data.uses, log, threading.Event())
        self._backend.prepare(data, repairs=False)
        self._unused_seeds = itertools.count(-1, -1)
        self._playouts = 0
        self._seconds = 0.0

    def __repr__(self) -> str:
        return f"<PlayoutEngine for {self._problem.name!r} on {self.backend}>"

    @property
    def backend(self) -> str:
        """The back end that is open: `cuda`, `cpu` or `reference`."""
        return self._backend.name

    def policy(self, weights: str | ArrayLike = "distance") -> Policy:
        """A new policy.

        Args:
            weights: `distance` for those that `nrpaD` starts with, `zero` for those of `nrpa`, or an array
                like `Policy.weights`, which is copied.

        Raises:
            InputError: If the array has another shape, or a weight is not a finite number from -32 to 64.
        """
        table = self._table
        if not isinstance(weights, str):
            return Policy(table, table.to_fixed(weights))
        if weights not in PRIORS:
            raise InputError(f"weights: unknown {quoted(weights)}; {suggestion(weights, tuple(PRIORS))}")
        return Policy(table, table.in_every_layer(PRIORS[weights](self._encoding.data).weights))

    def play(self, policy: Policy, count: int, seed: int | None = None) -> Batch:
        """Play a batch. The policy does not change.

        Args:
            policy: One that was made for this problem, objective and move code.
            count: How many playouts, up to 1,048,576.
            seed: The same seed and weights give the same playouts on every back end, and a larger batch
                begins with those of a smaller one. By default, each call takes the next of -1, -2, -3...

        Raises:
            InputError: If an argument is wrong.
            BackendError: If the device fails under `backend="cuda"`.
        """
        self._require_own("policy", policy, Policy, "engine.policy()")
        count = checked_number("count", count, Integral, 1, MAX_BATCH)
        fixed = policy._current()
        if seed is None:
            seed = next(self._unused_seeds)
        first = checked_number("seed", seed, Integral, -math.inf, math.inf) % SEEDS * MAX_BATCH
        began = time.perf_counter()
        played = self._player.play(self._backend_for(count), fixed, first, count)
        self._playouts += count
        self._seconds += time.perf_counter() - began
        return Batch(self, fixed, first, played)

    def adapt(self, policy: Policy, sequence: MoveSequence, alpha: float = 1.0) -> None:
        """Make a sequence more likely, by changing the policy in place.

        At each step, the move played gains `alpha`, and each legal move loses `alpha` times its probability.
        Each change is rounded to 1/256, and weights stop at -32 and at 64.

        Args:
            policy: One that was made for this problem, objective and move code.
            sequence: What `Batch.sequence` returned.
            alpha: The step, from -32 to 32. A negative one makes the sequence less likely.

        Raises:
            InputError: If an argument is wrong.
        """
        self._require_own("policy", policy, Policy, "engine.policy()")
        self._require_own("sequence", sequence, MoveSequence, "batch.sequence()")
        alpha = checked_number("alpha", alpha, Real, -MAX_ALPHA, MAX_ALPHA)
        if alpha and not round(alpha * FIXED_ONE):
            raise InputError(
                f"alpha: {alpha:g} would change nothing, for weights count to the nearest 1/{FIXED_ONE}"
            )
        fixed = self._table.copy_of(policy._current())
        self._player.adapt(fixed, sequence._moves, alpha)
        policy._replace(fixed)

    def plan(self, sequence: MoveSequence) -> Plan:
        """A sequence as an ordinary plan. Its `search` counts all the engine's playouts so far.

        Args:
            sequence: What `Batch.sequence` returned.

        Raises:
            InputError: If it is not one of this problem's.
        """
        self._require_own("sequence", sequence, MoveSequence, "batch.sequence()")
        order = self._encoding.order(routes_of(self._encoding.data, sequence._moves))
        made_for = self._table.made_for
        record = {
            "algorithm": "PlayoutEngine",
            "backend": self.backend,
            "seed": None,
            "playouts": self._playouts,
            "repair_playouts": 0,
            "seconds": round(self._seconds, 3),
            "objective": made_for.objective,
            "move_code": made_for.move_code,
        }
        return checked_plan(self._problem, order, record)

    def _require_own(self, argument: str, value: Any, wanted: type, maker: str) -> None:
        if not isinstance(value, wanted):
            raise InputError(f"{argument}: expected what {maker} returns, found {type(value).__name__}")
        self._table.require_own(argument, value._table)  # type: ignore[attr-defined]

    def _backend_for(self, count: int) -> Backend:
        backend = self._backend
        if not (self._may_choose and backend.on_device):
            return backend
        is_faster = is_faster_on_device(backend, self._encoding.data, 1, count, SearchParams())
        return backend if is_faster else backend.host
