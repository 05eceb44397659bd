"""`--backend auto`: the GPU is taken only where it is expected to give a plan that is no worse."""

from collections.abc import Callable

from ..engine.arrays import ProblemArrays
from ..engine.backends import cuda, open_backend
from ..engine.backends.base import Backend
from ..engine.threads import ThreadPool
from ..errors import BackendError
from ..settings import PAPER_ALGORITHMS, Settings
from .algorithms import is_deterministic
from .params import SearchParams


def choose_backend(
    settings: Settings,
    data: ProblemArrays | None,
    thread_pool: ThreadPool,
    params: SearchParams,
    log: Callable[[str], None],
) -> Backend:
    """Open the back end of a solve. `data` is None if there is nothing to search."""
    if settings.backend != "auto" or data is None:
        return open_backend(settings.backend, thread_pool, settings.device, log)
    # Opening a GPU takes about a second, so what can be decided without one is decided first.
    if reason := reason_against_any_gpu(settings, data, params):
        log(f"running on the CPU: {_why_none_is_installed() or reason}")
        return open_backend("cpu", thread_pool, settings.device, log)
    backend = open_backend("auto", thread_pool, settings.device, log)
    if not backend.on_device:
        return backend
    if settings.algorithm in PAPER_ALGORITHMS:
        return _faster_for_the_papers_shape(backend, settings, data, params, log)
    if reason := reason_against_this_gpu(backend, settings, data, params):
        log(f"running on the CPU: {reason}; --backend cuda takes the GPU anyway")
        return backend.host
    return backend


def reason_against_any_gpu(settings: Settings, data: ProblemArrays, params: SearchParams) -> str | None:
    choice = params.backend_choice
    if settings.algorithm == "greedy-lns":
        return "greedy-lns has no playouts"
    if settings.algorithm in PAPER_ALGORITHMS:
        return None
    if data.visit_count < choice.min_visits:
        return f"a GPU is not expected to pay below {choice.min_visits} visits"
    if data.visit_count > choice.max_visits_per_vehicle * data.vehicle_count:
        return f"a GPU is not expected to pay on routes of over {choice.max_visits_per_vehicle} visits"
    if settings.time_limit is not None and settings.time_limit < choice.min_seconds:
        return f"a GPU is not expected to pay in under {choice.min_seconds:g} s"
    if settings.batch == 1:
        return "a GPU is not expected to pay with a batch of 1"
    return None


def reason_against_this_gpu(
    backend: Backend, settings: Settings, data: ProblemArrays, params: SearchParams
) -> str | None:
    if settings.algorithm == "auto" and not backend.has_time_for_repair(data):
        return "on routes as long as these can be, a launch on the GPU could take too long"
    # The routes of a run bounded by work depend on the back end's shape, and must not depend on the threads.
    threads = params.deterministic_parallelism if is_deterministic(settings) else backend.thread_pool.count
    if threads > params.backend_choice.threads_per_multiprocessor * backend.multiprocessors:
        return f"{threads} threads should do better than this GPU's {backend.multiprocessors} multiprocessors"
    return None


def _why_none_is_installed() -> str | None:
    try:
        cuda.check_installed(quickly=True)
    except BackendError as error:
        return str(error)
    return None


def _faster_for_the_papers_shape(
    backend: Backend,
    settings: Settings,
    data: ProblemArrays,
    params: SearchParams,
    log: Callable[[str], None],
) -> Backend:
    """The paper's algorithms have a shape of their own, which may be too narrow to pay for a launch."""
    searches = settings.runs * (settings.searches or 1)
    batch = settings.batch or 1
    is_faster = is_faster_on_device(backend, data, searches, batch, params)
    place, chosen = ("GPU", backend) if is_faster else ("CPU", backend.host)
    log(f"running on the {place}: it should be the faster for rounds of {searches} × {batch} playouts")
    return chosen


def is_faster_on_device(
    backend: Backend, data: ProblemArrays, searches: int, batch: int, params: SearchParams
) -> bool:
    """For a round of playouts from an empty plan, by the usual prices of both."""
    threads = min(backend.thread_pool.count, searches * batch)
    on_cpu = params.prices.round(searches, batch, data.width) * params.prices.playout_cores / threads
    return backend.seconds_per_round(data, searches * batch) < on_cpu
