"""The manual's examples run, and its links lead somewhere."""

import inspect
import json
import re
import shlex
import shutil
from dataclasses import replace

import pytest

import gpu_nrpa
from bench import figures
from bench import modelled_device as model
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.cli import cli
from gpu_nrpa.engine.backends.cuda.backend import SAMPLE_VISITS
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.repair.shared_memory import BYTES_PER_PLAYOUT
from gpu_nrpa.io.json.problem import _OPTIONAL_KEYS, _REQUIRED_KEYS
from gpu_nrpa.model.fields import Form, fields_of
from gpu_nrpa.search.auto.params import AnnealingParams
from gpu_nrpa.search.params import BackendChoiceParams

from .problems import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTS = re.compile(r"^```sh\n([^`]*)```\n\n<!-- prints -->\n```text\n([^`]*)```", re.MULTILINE)
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def has_examples(page):
    return any(language in ("sh", "python") for _, language, _ in BLOCK.findall(text_of(page)))


def is_excerpt(shown, output):
    """Three dots stand for any part of a line or, alone on a line, for any lines."""
    lines = [
        r"(.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in shown.splitlines()
    ]
    return re.match("".join(lines), output)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shown = dict(PRINTS.findall(text_of(page)))
    assert len(shown) == text_of(page).count("<!-- prints -->")
    for file, language, code in BLOCK.findall(text_of(page)):
        if file:
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), {})
        elif language == "sh":
            for program, *words in map(shlex.split, code.splitlines()):
                result = command(*words)
                assert (program, result.exit_code) == ("gpu-nrpa", 0), result.output
            assert code not in shown or is_excerpt(shown[code], result.output), result.output


def test_the_readmes_first_solve_runs(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    words = re.search(r"\.venv/bin/gpu-nrpa (solve .*)", text_of(PAGES[0]))[1].split()
    result = command(*words)
    assert result.exit_code == 0
    # The routes and the cost depend on the machine's speed.
    shown = re.search(r"^day-.*\n\d+ of \d+ vehicles", text_of(PAGES[0]), re.MULTILINE)[0]
    assert shown in result.output
    assert (tmp_path / words[-1]).stat().st_size


@pytest.mark.parametrize("page", figures.PAGES, ids=lambda page: page.name)
def test_the_tables_of_figures_are_those_of_the_stored_results(page):
    text = text_of(page)
    assert "<!-- figures:" in text
    assert figures.up_to_date(text) == text, "run python -m bench.figures"


def test_each_table_of_figures_stands_once():
    names = [name for page in PAGES for _, name in figures.TABLE.findall(text_of(page))]
    assert sorted(names) == sorted(figures.TABLES)


def test_a_figure_that_is_typed_over_is_noticed():
    text = text_of(PAGES[0])
    edited = text.replace("Ahead on ", "Ahead on 1")
    assert edited != text
    assert figures.up_to_date(edited) == text


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_option_of_solve_and_every_public_name_is_in_the_manual():
    options, api = (text_of(ROOT / "docs" / page) for page in ("command-line.md", "python.md"))
    flags = [option.opts[0] for option in cli.commands["solve"].params if option.opts[0].startswith("-")]
    assert [flag for flag in flags if f"`{flag}" not in options] == []
    assert [name for name in gpu_nrpa.__all__ if f"`{name}" not in api] == []


TYPES = {
    "text": {Form.NAME, Form.STATUS, Form.VISIT},
    "index": {Form.LOCATION},
    "number": {Form.MINUTES, Form.NUMBER},
    "integer": {Form.COUNT},
    "boolean": {Form.FLAG},
    "time": {Form.TIME},
    "interval": {Form.INTERVAL, Form.GAP},
    "intervals": {Form.WINDOWS},
    "interval or object": {Form.BREAK},
    "object": {Form.OVERTIME, Form.RELOAD},
    "list": {Form.BREAKS},
    "priority": {Form.PRIORITY},
    "texts": {Form.NAMES, Form.VEHICLES},
    "numbers by name": {Form.STOCKS, Form.MINUTES_BY_VEHICLE},
    "texts by name": {Form.TEXTS},
}


def table_of_keys(heading):
    """The type, unit and default of each key."""
    table = text_of(ROOT / "docs" / "formats.md").partition(f"#### {heading}\n\n")[2].partition("\n\n")[0]
    rows = [[cell.strip(" `") for cell in line.split("|")[1:5]] for line in table.splitlines()[2:]]
    return {key: cells for key, *cells in rows}


@pytest.mark.parametrize("record", [Visit("V", 0), Vehicle("T", 0)], ids=["visit", "vehicle"])
def test_the_table_of_a_record_follows_its_declarations(record):
    table = table_of_keys(f"A {type(record).__name__.lower()}")
    fields = fields_of(type(record))
    assert table.keys() == {field.key for field in fields}
    for field in fields:
        kind, unit, default = table[field.key]
        assert field.form in TYPES[kind], field.key
        assert kind != "number" or (unit == "minutes") == (field.form is Form.MINUTES), field.key
        assert (default == "required") == field.required, field.key
        if default in ("none", "its `start"):
            assert field.default in (None, {}, (), frozenset()), field.key
        elif not field.required:
            assert replace(record, **{field.name: json.loads(default)}) == record, field.key


def test_the_table_of_a_problem_has_its_keys_and_defaults():
    defaults = {key: default for key, (_, _, default) in table_of_keys("The problem").items()}
    assert defaults.keys() == {*_REQUIRED_KEYS, *_OPTIONAL_KEYS}
    assert {key for key, default in defaults.items() if default == "required"} == set(_REQUIRED_KEYS)
    for key in ("speed", "objective", "windows_bound"):
        assert json.loads(defaults[key]) == inspect.signature(Problem).parameters[key].default


def test_the_figures_of_launches_and_of_the_model_are_the_codes():
    text = " ".join(text_of(ROOT / "docs" / "cuda.md").split())
    params = LaunchParams()
    choice = BackendChoiceParams()
    phrases = [
        f"up to {SAMPLE_VISITS} visits",
        f"{BYTES_PER_PLAYOUT // 1024} KiB for each warp",
        f"batches of {params.batch:,}",
        f"{params.warps_per_multiprocessor} warps on each multiprocessor",
        f"a launch of about {params.launch_seconds * 1e3:g} ms",
        f"take {params.max_launch_seconds:g} s by that bound",
        f"{params.instructions_per_second / 1e9:g} billion warp instructions",
        f"takes {params.saturating_warps} warps",
        f"{model.CALL_SECONDS * 1e6:g} µs for each call, {model.LAUNCH_SECONDS * 1e6:g} µs for a launch",
        f"{model.GRAPH_LAUNCH_SECONDS * 1e6:g} µs between the launches of a graph",
        f"{model.GRAPH_SECONDS * 1e6:g} µs to make one",
        f"an epoch lasts at least {AnnealingParams.min_batched_epoch_seconds * 1e3:g} ms",
        f"Fewer than {choice.min_visits} visits",
        f"Over {choice.max_visits_per_vehicle} visits for each vehicle",
        f"A time limit under {choice.min_seconds:g} s",
        f"one thread for every {1 / choice.threads_per_multiprocessor:g} multiprocessors",
        f"{model.WAKE_SECONDS * 1e6:g} µs to wake from a wait, and {model.BYTES_PER_SECOND / 1e9:g} GB",
    ]
    assert [phrase for phrase in phrases if phrase not in text] == []


def public_callables():
    """The public names and their methods."""
    for public in (getattr(gpu_nrpa, name) for name in gpu_nrpa.__all__):
        yield public
        for name, member in vars(public).items() if inspect.isclass(public) else ():
            member = getattr(member, "fget", member)
            if inspect.isfunction(member) and not name.startswith("_"):
                yield member


@pytest.mark.parametrize("public", list(public_callables()), ids=lambda public: public.__qualname__)
def test_each_public_name_has_a_docstring_that_lists_its_arguments_and_no_others(public):
    assert public.__doc__
    is_error = inspect.isclass(public) and issubclass(public, Exception)
    arguments = set() if is_error else inspect.signature(public).parameters.keys() - {"self"}
    arguments = {name for name in arguments if not name.startswith("_")}  # Only the engine gives these.
    assert arguments - set(re.findall(r"^ +(\w+): \S", public.__doc__, re.MULTILINE)) == set()
    section = inspect.getdoc(public).partition("Args:\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"^    (\w+): ", section, re.MULTILINE)) - arguments == set()
