"""What the user may say about tables, beside what is in them."""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from ...errors import checked_number
from ..files import PathLike


@dataclass(frozen=True)
class TableOptions:
    """`gpu_nrpa.read` explains each."""

    columns: Mapping[str, str] | None = None
    date: dt.date | str | None = None
    depot: Sequence[float] | str | None = None
    vehicles: int | None = None
    shift: Sequence[str] | str | None = None
    keep: Collection[str] = ()
    mapping: PathLike | None = None
    duration: float | None = None
    geocoder: str | None = None
    dates: Sequence[dt.date | str] | str | None = None
    done: Collection[str] = ()

    def __post_init__(self) -> None:
        if self.duration is not None:
            checked_number("duration", self.duration, Real, 0, math.inf)

    @property
    def given(self) -> list[str]:
        """The flags that are set."""
        names = [
            name
            for name, value in vars(self).items()
            if name not in ("keep", "done") and value is not None and value != {}
        ]
        return ["--column" if name == "columns" else f"--{name}" for name in names]
