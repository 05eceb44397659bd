"""All that reading some tables has to tell the user, gathered so that errors come together."""

from collections import defaultdict
from dataclasses import dataclass, field

from ...errors import InputError
from ...model.notes import Notice, listing

MOST_ERRORS = 30  # that one message shows


class Errors(Exception):
    """The reading cannot go on, for the reasons in its findings."""


@dataclass
class Findings:
    notes: list[str]
    errors: list[str] = field(default_factory=list)
    _rows: dict[tuple[str, str], list[int]] = field(default_factory=lambda: defaultdict(list))

    def warn(self, text: str) -> None:
        self.notes.append(text)

    def notice(self, text: str) -> None:
        self.notes.append(Notice(text))

    def about_row(self, table: str, row: int, note: str) -> None:
        """Rows with the same note share one line."""
        self._rows[table, note].append(row)

    def stop_at_errors(self) -> None:
        if self.errors:
            raise Errors

    def raise_errors(self) -> None:
        errors = list(dict.fromkeys(self.errors))
        if len(errors) == 1:
            raise InputError(errors[0])
        if errors:
            more = [f"and {len(errors) - MOST_ERRORS:,} more"] * (len(errors) > MOST_ERRORS)
            raise InputError("\n  ".join([f"{len(errors):,} errors:", *errors[:MOST_ERRORS], *more]))

    def close(self) -> None:
        self.raise_errors()
        for (table, note), numbers in self._rows.items():
            rows = sorted(set(numbers))
            self.notes.append(type(note)(f"{table}, row{'s' * (len(rows) > 1)} {listing(rows)}: {note}"))
