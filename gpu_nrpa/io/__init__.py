"""Files in and out."""

from .plan_io import PLAN_EXTENSIONS, Frames, check_output, read_plan, to_frames, write
from .problem_writer import write_problem
from .problems import from_frames, read

__all__ = [
    "PLAN_EXTENSIONS",
    "Frames",
    "check_output",
    "from_frames",
    "read",
    "read_plan",
    "to_frames",
    "write",
    "write_problem",
]
