"""A report on one GPU: whether it agrees with the CPU, how fast its kernels are, and what its plans gain."""

import re
import subprocess
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import date

from . import doctor, machine
from .engine.backends import cuda
from .engine.backends.base import Backend
from .engine.encoding import encode
from .engine.threads import ThreadPool
from .errors import BackendError
from .generator import generate
from .model.plan import Plan
from .model.problem import Problem
from .search.backend_choice import reason_against_any_gpu, reason_against_this_gpu
from .search.params import SearchParams
from .settings import Settings, core_count
from .solver import Solver
from .sweep import Sweep
from .throughput import HOST_BATCH

LONGER = 4  # The CPU also gets this many times the GPU's time.
_DRIVER_QUERY = ("nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader")


def usual_problems() -> list[Problem]:
    """A small day, a short-staffed one, one with paid hours and every other rule, and a large one."""
    return [generate(100, 14), generate(300, 28), generate(300, 40, rules="all"), generate(1000, 133)]


@dataclass
class GpuReport:
    """`run` adds to `lines` as it goes, so a report that is cut short keeps what it has found."""

    problems: Sequence[Problem]
    settings: Settings  # Its time limit is that of one solve on the GPU.
    seeds: int
    log: Callable[[str], None]
    lines: list[str] = field(default_factory=list)

    def run(self) -> bool:
        """Returns whether all is well. If there is no GPU to report on, it raises `BackendError`."""
        with closing(ThreadPool(self._threads)) as thread_pool:
            gpu = cuda.open_cuda(thread_pool, self.settings.device, self.log, may_fall_back=False)
            self._describe(gpu)
            try:
                if not self._check_parity(gpu):
                    return False
                self._measure_kernels()
                self._compare_plans(gpu)
            except BackendError as fault:
                self.lines += ["", f"**The report ends here: {_plain(str(fault))}**"]
                return False
            except KeyboardInterrupt:
                self.lines += ["", "**The report ends here: it was interrupted.**"]
                raise
        return True

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    @property
    def _threads(self) -> int:
        return self.settings.threads or core_count()

    def _describe(self, gpu: Backend) -> None:
        facts = [
            f"GPU {self.settings.device}: {gpu.description()}",
            f"NVIDIA driver: {_driver_version()}",
            *machine.description(),
            f"CPU threads used: {self._threads}",
        ]
        self.lines += [f"# gpu-nrpa on a GPU, {date.today()}", "", *(f"- {fact}" for fact in facts)]

    def _check_parity(self, gpu: Backend) -> bool:
        self._begin("Parity", "The back ends play the same playouts, which are compared move for move.")

        def show(line: str) -> None:
            self.lines.append(f"- {_plain(line)}")

        cpu_agrees = doctor.cpu_agrees(gpu.thread_pool, show, self.log)
        has_passed = cpu_agrees and doctor.gpu_agrees(gpu, self.settings.device, show)
        self.lines += ["", "**Passed.**" if has_passed else "**Failed, so nothing was measured.**"]
        return has_passed

    def _measure_kernels(self) -> None:
        self._begin("Kernels", "Playouts a second, with copies and the host's work included.")
        self._add_header("Problem", "Playouts", "GPU", "CPU", "GPU ÷ CPU")
        seconds = self.settings.time_limit or 0
        gpu_sweep = Sweep("cuda", [], [self._threads], seconds, repeats=1, device=self.settings.device)
        sweeps = (gpu_sweep, replace(gpu_sweep, backend="cpu", batches=[HOST_BATCH]))
        for problem in self._announced("measuring the kernels"):
            gpu, cpu = (sweep.run(problem, self.log)["backends"][sweep.backend] for sweep in sweeps)
            for kind, pair in (
                ("From an empty plan", (gpu, cpu)),
                ("Repair", (gpu["repair"], cpu["repair"])),
            ):
                on_gpu, on_cpu = (figures["playouts_per_second"] for figures in pair)
                ratio = f"{on_gpu / on_cpu:.3g}" if on_cpu else ""
                self._add_row([_title(problem), kind, f"{on_gpu:,.0f}", f"{on_cpu:,.0f}", ratio])

    def _compare_plans(self, gpu: Backend) -> None:
        self._begin(
            "Plans",
            f"The default search, as the median of seeds 0 to {self.seeds - 1}. Fewer missed visits rank "
            "above a lower cost.",
        )
        seconds = self.settings.time_limit or 0
        runs = [("cuda", seconds), ("cpu", seconds), ("cpu", LONGER * seconds)]
        titles = [f"{'GPU' if backend == 'cuda' else 'CPU'}, {limit:g} s" for backend, limit in runs]
        self._add_header("Problem", *titles, "Against the CPU in the same time", "`--backend auto` takes")
        for problem in self._announced("comparing plans"):
            plans = [self._median_plan(problem, *run) for run in runs]
            verdict = _verdict(*(plan.summary.rank(problem.objective) for plan in plans))
            self._add_row([_title(problem), *map(_figures, plans), verdict, self._choice(gpu, problem)])

    def _median_plan(self, problem: Problem, backend: str, seconds: float) -> Plan:
        """With an even number of seeds, it is the worse of the middle two."""
        plans = []
        for seed in range(self.seeds):
            settings = replace(self.settings, backend=backend, time_limit=seconds, seed=seed)
            plans.append(Solver(problem, settings, log=self.log).run())
            if fault := plans[-1].search.get("fault"):
                raise BackendError(fault)
        return sorted(plans, key=lambda plan: plan.summary.rank(problem.objective))[self.seeds // 2]

    def _choice(self, gpu: Backend, problem: Problem) -> str:
        given = (self.settings, encode(problem, problem.objective).data, SearchParams())
        reason = reason_against_any_gpu(*given) or reason_against_this_gpu(gpu, *given)
        return f"CPU: {reason}" if reason else "GPU"

    def _announced(self, activity: str) -> Iterator[Problem]:
        for problem in self.problems:
            self.log(f"{activity} on {problem.name}")
            yield problem

    def _begin(self, title: str, method: str) -> None:
        self.lines += ["", f"## {title}", "", method, ""]

    def _add_header(self, *titles: str) -> None:
        self._add_row(titles)
        self.lines.append("|" + "---|" * len(titles))

    def _add_row(self, cells: Iterable[str]) -> None:
        self.lines.append(f"| {' | '.join(cells)} |")


def _driver_version() -> str:
    """CUDA tells only which version of CUDA the driver supports, so this asks the driver's own tool."""
    with suppress(OSError, subprocess.SubprocessError, IndexError):
        answer = subprocess.run(_DRIVER_QUERY, capture_output=True, text=True, timeout=10, check=True)
        return answer.stdout.split()[0]
    return "unknown, because nvidia-smi did not answer"


def _figures(plan: Plan) -> str:
    summary = plan.summary
    missed = f"missed {summary.missed_high} high and {summary.missed_low} low"
    return f"{missed}, {summary.vehicles} vehicles, cost {summary.cost:,.1f}"


def _title(problem: Problem) -> str:
    return f"{_plain(problem.name)} ({len(problem.visits)} visits, {len(problem.vehicles)} vehicles)"


def _verdict(gpu: tuple[float, ...], cpu: tuple[float, ...], cpu_for_longer: tuple[float, ...]) -> str:
    """The arguments are the plans' ranks."""
    if gpu > cpu:
        return "behind"
    if gpu == cpu:
        return "level"
    return f"ahead, even of {LONGER} times the time" if gpu < cpu_for_longer else "ahead"


def _plain(text: str) -> str:
    """Text on one line, which Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>|&~]", r"\\\g<0>", " ".join(text.split()))
