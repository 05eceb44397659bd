"""Files in and out."""

from .plan_io import PLAN_EXTENSIONS, check_output, read_plan, to_frames, write
from .problems import from_frames, read, write_problem

__all__ = [
    "PLAN_EXTENSIONS",
    "check_output",
    "from_frames",
    "read",
    "read_plan",
    "to_frames",
    "write",
    "write_problem",
]
