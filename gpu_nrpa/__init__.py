"""Technician and delivery routing by Nested Rollout Policy Adaptation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .checker import check
    from .errors import BackendError, InputError
    from .formats import read, read_plan, write
    from .plan import Plan
    from .problem import Problem, Vehicle, Visit
    from .solver import solve

__version__ = "0.1.0"
__all__ = [
    "BackendError",
    "InputError",
    "Plan",
    "Problem",
    "Vehicle",
    "Visit",
    "check",
    "read",
    "read_plan",
    "solve",
    "write",
]

# Loaded on first use, so that `gpu-nrpa --help` waits for neither NumPy nor numba.
_MODULES = {
    "checker": ("check",),
    "errors": ("BackendError", "InputError"),
    "formats": ("read", "read_plan", "write"),
    "plan": ("Plan",),
    "problem": ("Problem", "Vehicle", "Visit"),
    "solver": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
