"""Write the manual's tables of figures from `bench/results/`.

In the README and docs/benchmarks.md, each table follows a line `<!-- figures: NAME -->`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import mean, median
from typing import Any

import click

from gpu_nrpa.io.files import write_atomically

from . import instances, paper
from .gpu_lead import report as gpu_report
from .paper_choices import report as choices_report
from .quality import COMPARISONS
from .tables import Row, load, markdown

PAGES = (instances.HERE.parent / "README.md", instances.HERE.parent / "docs" / "benchmarks.md")
TABLE = re.compile(r"^(<!-- figures: (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)
WITH_PEERS = ("large", "x", "tsp", "hfvrp", "ortec")
PEERS = ("pyvrp", "commiv")


def _rows(name: str, **wanted: Any) -> list[Row]:
    return [row for row in load(instances.RESULTS / f"{name}.csv") if wanted.items() <= row.items()]


def _groups(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _medians(name: str, solver: str, key: str = "gap", share: float = 1) -> dict[str, float]:
    """For each instance, the median over the seeds."""
    groups = _groups(_rows(name, solver=solver, share=share), "instance")
    return {instance: float(median(row[key] for row in rows)) for (instance,), rows in groups.items()}


def _total(name: str, solver: str, key: str) -> float:
    return sum(_medians(name, solver, key).values())


def _short_name(instance: str) -> str:
    return re.sub(r"ORTEC-.*-(n\d+)-k\d+", r"\1", instance)


def _wins(peer: str) -> str:
    wins = []
    for name in WITH_PEERS:
        ours = _medians(name, "auto")
        wins += [ours[instance] < gap for instance, gap in _medians(name, peer).items()]
    return f"Ahead on {sum(wins)} of {len(wins)} instances"


def headline() -> str:
    speeds = {row["instance"]: row["times_baseline"] for row in _rows("throughput")}
    vehicles, distance = (_total("solomon", "auto", key) for key in ("vehicles", "distance"))
    ours, vroom = (
        _total("days", solver, "missed_high") + _total("days", solver, "missed_low")
        for solver in ("auto", "vroom")
    )
    saving = 1 - _total("days", "auto", "cost") / _total("days", "vroom", "cost")
    rows = [
        ("Against PyVRP, in the same 10 to 60 s", _wins("pyvrp")),
        ("Against commiv, in about the same time", _wins("commiv")),
        (
            "Against VROOM on six technician days, in its time or 2 s",
            f"{ours:.0f} missed visits against {vroom:.0f}, at {saving:.0%} less cost",
        ),
        (
            "Solomon's 56 instances, 5 s each",
            f"{vehicles:.0f} vehicles and a distance of {distance:,.0f}; the best known are 405 and 57,187",
        ),
        (
            "NRPA's playouts on one core",
            f"{speeds['R101']:.0f}× scalar C++ at 100 customers, and {speeds['R1_10_1']:.0f}× at 1,000",
        ),
    ]
    return markdown(["Measure", "Result"], rows)


def throughput() -> str:
    def cells(row: Row) -> list[str]:
        rates = [f"{row[key]:,.0f}" if row[key] else "" for key in ("baseline", "one_thread", "two_threads")]
        ratio = f"{row['times_baseline']:.1f}" if row["baseline"] else ""
        return [row["instance"], *rates, ratio, row["two_over_one"]]

    header = ["Playouts a second", "Baseline", "One thread", "Two threads", "One ÷ baseline", "Two ÷ one"]
    return markdown(header, map(cells, _rows("throughput")))


def threads() -> str:
    lines = []
    for (instance,), rows in _groups(_rows("threads"), "instance").items():
        rates = [f"{median(row[key] for row in rows):,.0f}" for key in ("one_thread", "two_threads")]
        ratio = median(row["two_threads"] / row["one_thread"] for row in rows)
        lines.append([instance, *rates, ratio, median(row["bare_speedup"] for row in rows)])
    header = [
        "Repair playouts a second",
        "One thread",
        "Two threads",
        "Two ÷ one",
        "The bare loop's two ÷ one",
    ]
    return markdown(header, lines)


def gaps() -> str:
    lines = []
    for name in WITH_PEERS:
        by_solver = [_medians(name, solver) for solver in ("auto", *PEERS)]
        label = f"`{name}`: {COMPARISONS[name].objective}, {COMPARISONS[name].seconds:.0f} s"
        for instance, ours in by_solver[0].items():
            is_a_loss = any(theirs.get(instance, ours) < ours for theirs in by_solver)
            title = _short_name(instance) + (", **a loss**" if is_a_loss else "")
            lines.append([label, title, *(each.get(instance, "") for each in by_solver)])
            label = ""
        if len(by_solver[0]) > 1:
            lines.append(["", "Mean", *(mean(each.values()) if each else "" for each in by_solver)])
    return markdown(["Comparison", "Instance", "gpu-nrpa", "PyVRP", "commiv"], lines)


def more_time() -> str:
    lines = []
    for name in WITH_PEERS:
        shares = sorted({row["share"] for row in _rows(name, solver="auto")})[-3:]
        seconds = ", ".join(f"{share * COMPARISONS[name].seconds:g}" for share in shares)
        by_share = [_medians(name, "auto", share=share) for share in shares]
        lines += [[_short_name(one), seconds, *(each[one] for each in by_share)] for one in by_share[0]]
    return markdown(["Instance", "Seconds", "Shortest", "Middle", "Longest"], lines)


def totals() -> str:
    return _totals("solomon", "solomon-gnrpa", "solomon-distance", "homberger", "sdvrptw", "mdvrptw", "paid")


def goods() -> str:
    return _totals("lilim", "lilim-one-thread", "lilim-200", "sartori", "mtvrptwr", "vrpb")


def _totals(*names: str) -> str:
    lines = []
    for name in names:
        comparison = COMPARISONS[name]
        figure = "cost" if comparison.objective == "cost" else "distance"
        for solver in comparison.solvers:
            setting = f"{comparison.objective}, {comparison.seconds:g} s, {comparison.threads}"
            sums = [f"{_total(name, solver, key):,.0f}" for key in ("vehicles", figure)]
            known = [row["gap"] for row in _rows(name, solver=solver, share=1) if row["gap"] != ""]
            lines.append([f"`{name}`", setting, solver, *sums, mean(known) if known else ""])
    header = [
        "Comparison",
        "Objective, time, threads",
        "Solver",
        "Vehicles",
        "Distance or cost",
        "Mean gap, %",
    ]
    return markdown(header, lines)


def days() -> str:
    lines = []
    for (instance,), rows in _groups(
        [*_rows("days", share=1), *_rows("flexible", share=1)], "instance"
    ).items():
        vroom, ours = sorted(rows, key=lambda row: row["solver"], reverse=True)
        cells = [f"{row['missed_high']} / {row['missed_low']} / {row['cost']:,.0f}" for row in (vroom, ours)]
        lines.append([instance, f"{vroom['seconds']:.1f}", f"{ours['seconds']:.1f}", *cells])
    return markdown(["Day", "VROOM's seconds", "Ours", "VROOM", "gpu-nrpa"], lines)


def steadiness() -> str:
    def span(values: list[int]) -> str:
        return f"{min(values)} to {max(values)}" if min(values) < max(values) else str(values[0])

    lines = []
    for (visits, fleet), rows in _groups(_rows("steadiness"), "visits", "fleet").items():
        costs = [row["cost"] for row in rows]
        spans = [span([row[key] for row in rows]) for key in ("vehicles", "missed")]
        lines.append([visits, fleet, *spans, 100 * (max(costs) / min(costs) - 1)])
    return markdown(["Visits", "Technicians", "Used", "Missed", "Highest cost over the lowest, %"], lines)


def links() -> str:
    lines = []
    for (visits, rules), rows in _groups(_rows("links"), "visits", "rules").items():
        unlinked = sum(row["unlinked_cost"] for row in rows)
        line = [visits, rules]
        for name in ("linked", "fixed"):
            line.append(sum(row[f"{name}_missed"] for row in rows))
            line.append(100 * (sum(row[f"{name}_cost"] for row in rows) / unlinked - 1))
        lines.append(line)
    header = ["Visits", "Rules", "Linked: missed", "Extra cost, %", "Fixed times: missed", "Extra cost, %"]
    return markdown(header, lines)


def week() -> str:
    lines = [[row[key] for key in ("week", "form", "missed", "cost", "seconds")] for row in _rows("week")]
    return markdown(["Week", "Input", "Missed", "Cost", "Seconds"], lines)


def simulation() -> str:
    ours, numpy = (row["milliseconds"] for row in _rows("simulation"))
    return markdown(["gpu-nrpa, ms", "NumPy, ms", "Ratio"], [[ours, numpy, numpy / ours]])


def on_time() -> str:
    def extra(rows: list[Row], name: str) -> float:
        return mean(100 * (row[f"{name}_cost"] / row["plain_cost"] - 1) for row in rows)

    def cells(rows: list[Row], name: str) -> str:
        missed = mean(row[f"{name}_missed"] for row in rows)
        worst = min(row[f"{name}_worst"] for row in rows)
        return f"{missed:.3g} / {extra(rows, name):.1f} / {100 * worst:.1f}"

    rows = _rows("on-time")
    lines: list[list[Any]] = []
    for day in dict.fromkeys((row["visits"], row["fleet"]) for row in rows):
        own = [row for row in rows if (row["visits"], row["fleet"]) == day]
        lines.append([*day, *(cells(own, name) for name in ("plain", "safe", "flat"))])
    with_room = [row for row in rows if not row["plain_missed"]]
    means = [extra(with_room, name) for name in ("safe", "flat")]
    lines.append(["Mean extra cost, with room to spare", "", "", *means])
    return markdown(["Visits", "Technicians", "Plain", "`--on-time 0.9`", "Flat padding"], lines)


def vroom_requests() -> str:
    figures = ("priority", "unassigned", "cost")
    lines = []
    for row in _rows("vroom-requests"):
        cells = [" / ".join(f"{row[side + key]:,}" for key in figures) for side in ("vroom_", "")]
        lines.append(
            [f"{row['tasks']}" + ("" if row["no_worse"] else ", **a loss**"), row["seconds"], *cells]
        )
    return markdown(["Tasks", "Seconds", "VROOM", "gpu-nrpa"], lines)


def gpu_lead() -> str:
    return gpu_report(_rows("gpu-lead"))


def scale() -> str:
    lines = []
    for (instance,), rows in _groups(_rows("scale"), "instance").items():
        times = [median(row[key] for row in rows) for key in ("first_plan_seconds", "check_seconds")]
        first = rows[0]
        missed = first["missed_high"] + first["missed_low"]
        result = f"{missed} missed"
        if first["crowded_out"]:
            result += f", of which {first['crowded_out']} crowded out"
        if first["gap"] != "":
            result = f"{median(row['gap'] for row in rows):.2f}% over the best known"
        seconds, peak = (max(row[key] for row in rows) for key in ("seconds", "peak_mib"))
        cells = [f"{value:.1f}" for value in (first["file_mib"], seconds, *times)]
        lines.append([instance, first["time_limit"], *cells, f"{peak:,.0f}", result])
    header = ["Instance", "`--time-limit`", "File, MiB", "`solve`, s", "First plan, s", "`check`, s"]
    return markdown([*header, "Peak memory, MiB", "Result"], lines)


def playout_engine() -> str:
    header = ["`engine.play`", "One thread", "÷ `bench`", "Two threads", "÷ `bench`"]
    lines = [
        [
            row["instance"],
            f"{row['rate_1']:,.0f}",
            float(row["share_1"]),
            f"{row['rate_2']:,.0f}",
            float(row["share_2"]),
        ]
        for row in _rows("playout-engine")
    ]
    return markdown(header, lines)


def paper_experiment() -> str:
    """It leaves out the times. The runs are bounded by work, so the rest holds on any machine."""

    def untimed(cells: Sequence[Any]) -> list[Any]:
        return [cell for cell, name in zip(cells, paper.MEANS_HEADER) if name != "CPU s a run"]

    rows = _rows("paper")
    lines = []
    for part in paper.parts(list(dict.fromkeys(row["instance"] for row in rows))):
        title = part.title
        for label, *means in paper.means(paper.best_runs(rows, part)):
            lines.append([title, label, *untimed(means)])
            title = ""
    return markdown(["Instances", "Algorithm", *untimed(paper.MEANS_HEADER)], lines)


def paper_choices() -> str:
    return choices_report(_rows("paper-choices"))


TABLES: dict[str, Callable[[], str]] = {
    table.__name__: table
    for table in (
        headline,
        throughput,
        playout_engine,
        threads,
        gaps,
        more_time,
        totals,
        goods,
        days,
        steadiness,
        week,
        links,
        simulation,
        on_time,
        vroom_requests,
        gpu_lead,
        scale,
        paper_experiment,
        paper_choices,
    )
}


def up_to_date(text: str) -> str:
    return TABLE.sub(lambda found: found[1] + TABLES[found[2]](), text)


@click.command(help=__doc__)
def main() -> None:
    for page in PAGES:
        write_atomically(page, up_to_date(page.read_text(encoding="utf-8")).encode())


if __name__ == "__main__":
    main()
