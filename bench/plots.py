"""Draw the plots of docs/benchmarks.md from the saved results."""

from pathlib import Path
from statistics import mean
from typing import Any

import click

from . import instances, tables
from .paper import ALGORITHMS

BLUE = "#1f6fb2"
CLASSES = ("C1", "C2", "R1", "R2", "RC1", "RC2")


def _bars(axes: Any, title: str, labels: list[str], values: list[float], form: str = "{:.1f}") -> None:
    axes.bar_label(axes.barh(labels, values, color=BLUE, height=0.6), fmt=form, padding=3)
    axes.set_title(title, loc="left", fontsize=10)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.set_xticks([])


def _saving(rows: list[tables.Row], peer: str, figure: str) -> float:
    ours, theirs = (sum(row[figure] for row in rows if row["solver"] == name) for name in ("auto", peer))
    return 100 * (1 - ours / theirs)


def overview(axes: Any, results: Path) -> None:
    speeds = [row for row in tables.load(results / "throughput.csv") if row["baseline"]]
    names, ratios = ([row[key] for row in speeds] for key in ("instance", "times_baseline"))
    _bars(axes[0], "Playout rate over scalar C++, one core", names, ratios, "{:.1f}×")
    solomon = tables.load(results / "solomon-distance.csv")
    sets = {name: [row for row in solomon if row["instance"][:-2] == name] for name in CLASSES}
    sets["ORTEC"] = tables.load(results / "ortec.csv")
    savings = [_saving(rows, "pyvrp", "distance") for rows in sets.values()]
    _bars(axes[1], "Distance saved over PyVRP", list(sets), savings, "{:.1f}%")
    days = tables.load(results / "days.csv")
    sets = {day["instance"]: [row for row in days if row["instance"] == day["instance"]] for day in days}
    savings = [_saving(rows, "vroom", "cost") for rows in sets.values()]
    _bars(axes[2], "Cost saved over VROOM", list(sets), savings, "{:.1f}%")


def paper(axes: Any, results: Path) -> None:
    rows = [row for row in tables.load(results / "paper.csv") if row["runs"] > 1]
    panels = (
        ("Solomon: mean vehicles", False, "vehicles"),
        ("Solomon: mean km", False, "distance"),
        ("Days: mean missed visits", True, "missed"),
    )
    for row in rows:
        row["missed"] = row["missed_high"] + row["missed_low"]
    for panel, (title, days, figure) in zip(axes, panels):
        own = [row for row in rows if row["instance"].startswith("day") == days]
        means = [mean(row[figure] for row in own if row["algorithm"] == name) for name in ALGORITHMS]
        _bars(panel, title, list(ALGORITHMS), means, "{:,.0f}" if figure == "distance" else "{:.2f}")


@click.command(help=__doc__)
@click.option("--results", type=click.Path(path_type=Path), default=instances.RESULTS)
@click.option("--out", type=click.Path(path_type=Path), default="docs/images", show_default=True)
def main(results: Path, out: Path) -> None:
    from matplotlib.figure import Figure

    for draw in (overview, paper):
        figure = Figure(figsize=(10, 2.6), layout="constrained")
        draw(figure.subplots(1, 3), results)
        figure.savefig(out / f"{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main()
