"""Results as CSV files and as Markdown."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gpu_nrpa.io.files import write_atomically

Row = dict[str, Any]


def save(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()} for row in rows
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text.getvalue().encode())


def load(path: Path) -> list[Row]:
    def value(text: str) -> Any:
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                continue
        return text

    lines = path.read_text().splitlines() if path.exists() else []
    return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(lines)]


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any]) -> str:
        return (
            "| "
            + " | ".join(f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |"
        )

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)]) + "\n"
