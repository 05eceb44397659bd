"""Technician and delivery routing by Nested Rollout Policy Adaptation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import BackendError, InputError
    from .io import from_frames, read, read_plan, to_frames, write
    from .model.plan import Plan
    from .model.problem import Problem
    from .model.records import Vehicle, Visit
    from .replan.check import check
    from .solver import solve

__version__ = "0.2.0"
__all__ = [
    "BackendError",
    "InputError",
    "Plan",
    "Problem",
    "Vehicle",
    "Visit",
    "check",
    "from_frames",
    "read",
    "read_plan",
    "solve",
    "to_frames",
    "write",
]

# Loaded on first use, so that `gpu-nrpa --help` waits for neither NumPy nor numba.
_MODULES = {
    "replan.check": ("check",),
    "errors": ("BackendError", "InputError"),
    "io": ("from_frames", "read", "read_plan", "to_frames", "write"),
    "model.plan": ("Plan",),
    "model.problem": ("Problem",),
    "model.records": ("Vehicle", "Visit"),
    "solver": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
