"""The algorithms by name, and what bounds each."""

from collections.abc import Callable

from ..settings import PAPER_ALGORITHMS, Settings
from .auto.search import auto
from .context import SearchContext
from .greedy_lns import greedy_lns
from .nrpa.gnrpa import gnrpa
from .nrpa.paper import run_nrpa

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
