"""gpu-nrpa columns"""

from pathlib import Path
from typing import Any

import click

from . import console, options


@click.command()
@click.argument("file", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE.toml", help="[default: standard output]")
@options.reading
def columns(file: Path, output: Path | None, **reading: Any) -> None:
    """Write how the tables in FILE are read, as a mapping to correct and to keep for --mapping.

    With --mapping, what that says stays, and only what is new to it is guessed.
    """
    from ..io.files import write_atomically
    from ..io.problems import describe_tables
    from . import files

    if output:
        files.check_mapping_output(output, file)
    text, doubts = describe_tables(file, **reading)
    console.tell(doubts)
    if output is None:
        click.echo(text, nl=False)
        return
    if backup := files.back_up(output, text.encode()):
        console.log(f"kept the earlier {output} as {backup}")
    write_atomically(output, text.encode())
    console.log(f"wrote {output}")
