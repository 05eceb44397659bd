"""Draw the plots of the manual from the saved results."""

from collections.abc import Callable
from pathlib import Path
from statistics import mean
from typing import Any

import click

from . import instances, tables
from .paper import ALGORITHMS, best_runs, parts

BLUE = "#1f6fb2"
SOLVERS = {"auto": ("gpu-nrpa", BLUE), "pyvrp": ("PyVRP", "#c9622a"), "commiv": ("commiv", "#3c8a4f")}
CURVES = {
    "large": "1,000 visits with windows",
    "x": "X: capacities alone",
    "hfvrp": "Mixed fleets",
    "ortec": "ORTEC",
}


def _bars(axes: Any, title: str, labels: list[str], values: list[float], form: str = "{:.1f}") -> None:
    axes.bar_label(axes.barh(labels, values, color=BLUE, height=0.6), fmt=form, padding=3)
    axes.set_title(title, loc="left", fontsize=10)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.set_xticks([])


def quality(axes: Any, results: Path) -> None:
    """Each point is the mean, over the instances and seeds, of runs with one limit."""
    for panel, (name, title) in zip(axes, CURVES.items()):
        rows = tables.load(results / f"{name}.csv")
        for solver, (label, colour) in SOLVERS.items():
            shares = sorted({row["share"] for row in rows if row["solver"] == solver})
            groups = [
                [row for row in rows if (row["solver"], row["share"]) == (solver, share)] for share in shares
            ]
            seconds, gaps = (
                [mean(row[key] for row in group) for group in groups] for key in ("seconds", "gap")
            )
            if groups:
                panel.plot(seconds, gaps, "o-", color=colour, label=label, markersize=4)
        panel.set_title(title, loc="left", fontsize=10)
        panel.set(xlabel="seconds", xlim=0, ylim=0)
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("% over the best known")
    if axes[0].lines:
        axes[0].legend(frameon=False, fontsize=9)


def paper(axes: Any, results: Path) -> None:
    rows = tables.load(results / "paper.csv")
    _, days, solomon, _ = parts(list(dict.fromkeys(row["instance"] for row in rows)))
    panels = (
        ("Solomon: mean vehicles", solomon, ["vehicles"], "{:.2f}"),
        ("Solomon: mean km", solomon, ["distance"], "{:,.0f}"),
        ("Days: mean missed visits", days, ["missed_high", "missed_low"], "{:.2f}"),
    )
    for panel, (title, part, figures, form) in zip(axes, panels):
        bests = best_runs(rows, part)
        means = [mean(sum(row[figure] for figure in figures) for row in bests[name]) for name in ALGORITHMS]
        _bars(panel, title, list(ALGORITHMS), means, form)


def on_time(axes: Any, results: Path) -> None:
    """The plain plan stands at the chance of its own riskiest stop."""
    rows = tables.load(results / "on-time-chances.csv")
    for panel, visits in zip(axes, dict.fromkeys(row["visits"] for row in rows)):
        plain, *safe = own = [row for row in rows if row["visits"] == visits]
        chances = [100 * plain["own_worst"], *(100 * row["chance"] for row in safe)]
        extras = [100 * (row["own_cost"] / plain["own_cost"] - 1) for row in own]
        panel.plot(chances, extras, "o-", color=BLUE, markersize=4)
        panel.annotate("the plain plan", (chances[0], 0), (30, -2), textcoords="offset points", fontsize=9)
        panel.set_title(f"{visits} visits", loc="left", fontsize=10)
        panel.set_xlabel("least chance of being on time, %")
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("extra cost, %")


PANELS: dict[Callable[[Any, Path], None], int] = {quality: len(CURVES), paper: 3, on_time: 2}


def save(draw: Callable[[Any, Path], None], results: Path, out: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 2.6), layout="constrained")
    draw(figure.subplots(1, PANELS[draw]), results)
    figure.savefig(out / f"{draw.__name__}.png", dpi=110)


@click.command(help=__doc__)
@click.option("--results", type=click.Path(path_type=Path), default=instances.RESULTS)
@click.option("--out", type=click.Path(path_type=Path), default="docs/images", show_default=True)
def main(results: Path, out: Path) -> None:
    for draw in PANELS:
        save(draw, results, out)


if __name__ == "__main__":
    main()
