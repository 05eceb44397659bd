"""What the tests of tables share."""

import re
import shlex

from gpu_nrpa import InputError, read
from gpu_nrpa.io.problems import describe_tables
from gpu_nrpa.model.notes import Notice

_FLAG = r"""--column (?:'[^']*'|"'")+"""
_FLAGS = re.compile(rf"{_FLAG}(?: {_FLAG})*")


def warnings(problem):
    return [note for note in problem.notes if not isinstance(note, Notice)]


def advice_in(message):
    """Each piece of advice, as a shell and the command line would make `columns` of it."""
    pairs = [shlex.split(flags)[1::2] for flags in _FLAGS.findall(message)]
    return [dict(pair.rsplit("=", 1) for pair in together) for together in pairs]


def with_first_advice(path, **options):
    """Reads the tables again with the first advice of each warning."""
    columns = {}
    for warning in warnings(read(path, **options)):
        columns |= advice_in(warning)[0]
    assert columns
    return read(path, columns=columns, **options)


def save_guess(path, target, **options):
    target.write_text(describe_tables(path, **options)[0], encoding="utf-8")
    return target


def contents(problem):
    locations = None if problem.locations is None else problem.locations.tolist()
    records = (problem.visits, problem.vehicles, problem.shipments)
    return *records, problem.fingerprint(), problem.windows_bound, locations, problem.account


def read_both_ways(path, scratch, **options):
    """By the guess, and by the saved guess. They must agree, even on refusing the tables."""
    later = {name: value for name, value in options.items() if name != "columns"}
    try:
        problem = read(path, **options)
    except InputError as error:
        try:
            read(path, mapping=save_guess(path, scratch / "guess.toml", **options), **later)
        except InputError:
            raise error from None
        raise AssertionError(f"only the guess refuses it: {error}") from None
    again = read(path, mapping=save_guess(path, scratch / "guess.toml", **options), **later)
    assert contents(again) == contents(problem)
    assert len(warnings(again)) == len(warnings(problem))
    return problem


def write_tables(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
