"""What the user may say about tables, beside what is in them."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """`gpu_nrpa.read` explains each."""

    columns: Mapping[str, str] | None = None
    date: dt.date | str | None = None
    depot: Sequence[float] | str | None = None
    vehicles: int | None = None
    shift: Sequence[str] | str | None = None
    keep: Collection[str] = ()

    @property
    def given(self) -> list[str]:
        """The flags that are set."""
        names = [
            name for name, value in vars(self).items() if name != "keep" and value is not None and value != {}
        ]
        return ["--column" if name == "columns" else f"--{name}" for name in names]
