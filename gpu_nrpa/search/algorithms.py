"""The algorithms by name, and what bounds each."""

from collections.abc import Callable

from ..engine.arrays import ProblemArrays
from ..engine.backends.base import Backend
from ..settings import PAPER_ALGORITHMS, Settings
from .auto.search import auto
from .context import SearchContext
from .greedy_lns import greedy_lns
from .nrpa.gnrpa import gnrpa
from .nrpa.paper import run_nrpa
from .params import WorkPrices

ALGORITHMS: dict[str, Callable[[SearchContext], None]] = {
    "auto": auto,
    "gnrpa": gnrpa,
    "greedy-lns": greedy_lns,
    **dict.fromkeys(PAPER_ALGORITHMS, run_nrpa),
}


def is_deterministic(settings: Settings) -> bool:
    """Whether the search is a fixed amount of work, which gives the same routes every time."""
    if settings.iterations is not None or settings.level == 0:
        return True
    return settings.time_limit is None and settings.algorithm not in ("auto", "gnrpa")


def faster_backend(
    backend: Backend, settings: Settings, data: ProblemArrays, prices: WorkPrices, log: Callable[[str], None]
) -> Backend:
    """The paper's algorithms have a shape of their own, which may be too narrow to pay for a launch."""
    if not backend.on_device or settings.algorithm in ("auto", "gnrpa"):
        return backend
    if settings.algorithm not in PAPER_ALGORITHMS:
        log(f"running on the CPU: {settings.algorithm} has no playouts")
        return backend.host
    searches = settings.runs * (settings.searches or 1)
    batch = settings.batch or 1
    threads = min(backend.thread_pool.count, searches * batch)
    on_cpu = prices.round(searches, batch, data.width) * prices.playout_cores / threads
    on_device = backend.seconds_per_round(data, searches * batch)
    place, chosen = ("CPU", backend.host) if on_cpu <= on_device else ("GPU", backend)
    log(f"running on the {place}: it should be the faster for rounds of {searches} × {batch} playouts")
    return chosen
