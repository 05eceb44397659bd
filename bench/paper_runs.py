"""Single runs of the paper's algorithms, one to a core.

Each result is saved at once, so the same command carries on after an interruption.
"""

import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import click

import gpu_nrpa
from gpu_nrpa.search.params import PaperParams, SearchParams
from gpu_nrpa.settings import Settings, core_count
from gpu_nrpa.solver import Solver

from . import instances, tables
from .tables import Row

PAPER_ITERATIONS = 100
BY_DISTANCE = "distance"  # As an `end_weight`, this treats ending a route as any other edge.
FIGURES = ("missed_high", "missed_low", "vehicles", "distance", "cost")


class Variant(NamedTuple):
    """An algorithm at level 3, with all that the paper leaves open."""

    algorithm: str
    iterations: int = PAPER_ITERATIONS
    move_code: str = "edge"
    distance_scale: float = PaperParams.distance_scale
    end_weight: float | str = BY_DISTANCE if PaperParams.end_weight is None else PaperParams.end_weight
    worst_percent: int = PaperParams.worst_percent


class Task(NamedTuple):
    instance: str
    variant: Variant
    seed: int


def is_day(instance: str) -> bool:
    return instance.startswith("day")


def rank(row: Row) -> tuple[float, ...]:
    """Lower is better. The days minimise cost, and Solomon's instances vehicles and then distance."""
    goal = (row["cost"],) if is_day(row["instance"]) else (row["vehicles"], row["distance"])
    return (row["missed_high"], row["missed_low"], *goal)


def task_of(row: Row) -> Task:
    return Task(row["instance"], Variant(*(row[name] for name in Variant._fields)), row["seed"])


def run_one(path: Path, task: Task) -> Row:
    problem = gpu_nrpa.read(path)
    variant = task.variant
    # As in the paper, greedy-lns has its own 3,000 iterations.
    iterations = None if variant.algorithm == "greedy-lns" else variant.iterations
    settings = Settings(
        variant.algorithm,
        "cpu",
        iterations=iterations,
        seed=task.seed,
        threads=1,
        move_code=variant.move_code,
    )
    choices = PaperParams(
        distance_scale=variant.distance_scale,
        end_weight=None if variant.end_weight == BY_DISTANCE else float(variant.end_weight),
        worst_percent=variant.worst_percent,
    )
    gpu_nrpa.solve(problem, algorithm=variant.algorithm, backend="cpu", iterations=1)  # loads compiled code
    began = time.process_time()
    summary = Solver(problem, settings, params=SearchParams(paper=choices)).run().summary
    seconds = time.process_time() - began
    figures = {name: getattr(summary, name) for name in FIGURES}
    return {
        "instance": task.instance,
        **variant._asdict(),
        "seed": task.seed,
        **figures,
        "cpu_seconds": seconds,
    }


def run_all(tasks: Iterable[Task], out: Path) -> list[Row]:
    """Run those of the tasks that `out` lacks. Returns all its rows."""
    paths = {path.stem: path for suite in ("solomon", "days") for path in instances.files(suite)}
    rows = tables.load(out)
    done = set(map(task_of, rows))
    wanted = [task for task in dict.fromkeys(tasks) if task not in done]
    with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
        pending = [pool.submit(run_one, paths[task.instance], task) for task in wanted]
        try:
            for count, future in enumerate(as_completed(pending), 1):
                row = future.result()
                rows.append(row)
                tables.save(out, sorted(rows, key=lambda each: repr(task_of(each))))
                click.echo(f"{count} of {len(pending)}: {row['instance']} {row['algorithm']}", err=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return rows
