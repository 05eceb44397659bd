"""The command line. Modules here import the engine inside their commands, to keep --help quick."""

import gc
import os
from typing import Any

import click

from .. import __version__
from ..errors import BackendError, InputError
from . import console, streams
from .batch import batch
from .bench import bench
from .check import check
from .columns import columns
from .doctor import doctor
from .generate import generate
from .gpu_report import gpu_report
from .simulate import simulate
from .solve import solve
from .spreads import spreads
from .vroom import vroom


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (InputError, BackendError) as error:
            console.log(f"error: {error}")
        except MemoryError:
            console.log("error: out of memory; the problem is too large for this machine or its memory limit")
        except KeyboardInterrupt:
            console.log("interrupted")
            context.exit(console.INTERRUPTED)
        context.exit(2)


@click.group(
    cls=_Commands,
    commands=[solve, check, simulate, spreads, columns, batch, vroom, bench, generate, doctor, gpu_report],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpu-nrpa")
def cli() -> None:
    """Plan technicians' and delivery routes by Nested Rollout Policy Adaptation."""


def main() -> None:
    # Nothing here uses BLAS, whose threads would only slow the start and take address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    output = streams.protect()
    # Importing numba makes many objects and no garbage; collecting would add a fifth to the start.
    gc.set_threshold(200_000)
    try:
        cli(prog_name="gpu-nrpa")
    except SystemExit as ending:
        output.flush()
        if output.failure is None:
            raise
        console.log(f"error: cannot write to standard output: {output.failure}")
        # A terminal that closes both interrupts the command and takes its output away.
        raise SystemExit(console.INTERRUPTED if ending.code == console.INTERRUPTED else 2) from None
    finally:
        gc.freeze()
