"""Technician and delivery routing by Nested Rollout Policy Adaptation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .engine.arrays import Score
    from .errors import BackendError, InputError
    from .generator import generate
    from .io import Frames, from_frames, read, read_plan, to_frames, write, write_problem
    from .model.checker import Verdict
    from .model.effort import Improvement, Run
    from .model.places import Places
    from .model.plan import Change, Pause, Plan, Route, Stop, Summary, Unserved, Violation
    from .model.problem import Problem
    from .model.records import Vehicle, Visit
    from .model.risk import Risk, RiskSummary, RouteRisk, VisitRisk
    from .model.shipments import Shipment
    from .model.steps import Step
    from .playouts import Batch, MoveSequence, PlayoutEngine, Policy
    from .progress import Progress
    from .replan.check import check
    from .risk.history import SpreadEstimate, estimate_spreads
    from .risk.simulation import simulate
    from .solver import solve
    from .sweep import benchmark

__version__ = "0.2.0"
__all__ = [
    "BackendError",
    "Batch",
    "Change",
    "Frames",
    "Improvement",
    "InputError",
    "MoveSequence",
    "Pause",
    "Places",
    "Plan",
    "PlayoutEngine",
    "Policy",
    "Problem",
    "Progress",
    "Risk",
    "RiskSummary",
    "Route",
    "RouteRisk",
    "Run",
    "Score",
    "Shipment",
    "SpreadEstimate",
    "Step",
    "Stop",
    "Summary",
    "Unserved",
    "Vehicle",
    "Verdict",
    "Violation",
    "Visit",
    "VisitRisk",
    "benchmark",
    "check",
    "estimate_spreads",
    "from_frames",
    "generate",
    "read",
    "read_plan",
    "simulate",
    "solve",
    "to_frames",
    "write",
    "write_problem",
]

# Loaded on first use, so that `gpu-nrpa --help` waits for neither NumPy nor numba.
_MODULES = {
    "engine.arrays": ("Score",),
    "errors": ("BackendError", "InputError"),
    "generator": ("generate",),
    "io": ("Frames", "from_frames", "read", "read_plan", "to_frames", "write", "write_problem"),
    "model.checker": ("Verdict",),
    "model.effort": ("Improvement", "Run"),
    "model.places": ("Places",),
    "model.plan": ("Change", "Pause", "Plan", "Route", "Stop", "Summary", "Unserved", "Violation"),
    "model.problem": ("Problem",),
    "model.records": ("Vehicle", "Visit"),
    "model.risk": ("Risk", "RiskSummary", "RouteRisk", "VisitRisk"),
    "model.shipments": ("Shipment",),
    "model.steps": ("Step",),
    "playouts": ("Batch", "MoveSequence", "PlayoutEngine", "Policy"),
    "progress": ("Progress",),
    "replan.check": ("check",),
    "risk.history": ("SpreadEstimate", "estimate_spreads"),
    "risk.simulation": ("simulate",),
    "solver": ("solve",),
    "sweep": ("benchmark",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """A notebook completes names from this, and they are not loaded yet."""
    return sorted({*globals(), *__all__})
