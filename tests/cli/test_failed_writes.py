"""A file that cannot be written costs no other file, and no plan."""

import gc
import json
import os
import tempfile
from pathlib import Path

import pytest
from openpyxl.worksheet._writer import WorksheetWriter

from gpu_nrpa import InputError, write
from gpu_nrpa.batch.task import Task, run_task
from gpu_nrpa.settings import Settings

from ..files import SAMPLES
from ..full_disk import full_disk
from ..problems import CASES

CASE = CASES / "five-reasons.json"
SOLVE = ("solve", CASE, "--iterations", 1, "--backend", "cpu")


@pytest.fixture
def no_temporary_folder(tmp_path, monkeypatch, day_plan):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("room", [0, 9000])  # it fails among the rows, or only as a sheet is closed
def test_a_full_temporary_folder_is_an_input_error_and_leaves_nothing(
    tmp_path, monkeypatch, day, day_plan, room
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    message = r"plan\.xlsx: cannot make the workbook in the temporary folder"
    with pytest.raises(InputError, match=message), full_disk(room):
        write(day, day_plan, tmp_path / "plan.xlsx")
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_a_sheet_that_is_cut_short_in_silence_is_not_written(tmp_path, monkeypatch, day, day_plan):
    """With lxml installed, openpyxl does this when the disk fills at a sheet's last write."""
    close = WorksheetWriter.close

    def cut_short(writer):
        close(writer)
        os.truncate(writer.out, 100)

    monkeypatch.setattr(WorksheetWriter, "close", cut_short)
    with pytest.raises(InputError, match="a sheet was cut short"):
        write(day, day_plan, tmp_path / "plan.xlsx")


def test_a_workbook_that_fails_leaves_the_other_files(command, no_temporary_folder):
    result = command(*SOLVE, "-o", "plan.xlsx", "-o", "plan.html")
    assert (result.exit_code, Path("plan.html").exists()) == (2, True)
    assert result.stderr.splitlines()[-1].startswith("error: plan.xlsx: cannot make the workbook")


def test_the_plan_is_printed_if_no_file_is_written(command, no_temporary_folder):
    result = command(*SOLVE, "-o", "plan.xlsx")
    assert (result.exit_code, len(json.loads(result.stdout)["routes"]) > 0) == (2, True)


def test_generate_names_the_temporary_folder(command, no_temporary_folder):
    result = command("generate", "--visits", 2, "-o", "day.xlsx")
    assert (result.exit_code, "temporary folder" in result.stderr) == (2, True)


@pytest.mark.parametrize("error", [MemoryError(), KeyError("a bug")])
@pytest.mark.parametrize("words", [SOLVE, ("check", SAMPLES / "day.json", SAMPLES / "plan.json")])
def test_any_failure_of_one_writer_leaves_the_other_files(command, monkeypatch, words, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("gpu_nrpa.io.tables.plans.plan_out.plan_to_csv", fail)
    result = command(*words, "-o", "plan.csv", "-o", "plan.json")
    assert (result.exit_code, Path("plan.json").exists()) == (2, True)
    assert f"error: plan.csv: cannot write it: {error!r}" in result.stderr


def test_vroom_prints_a_response_that_it_cannot_write(command, monkeypatch, day_plan):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    result = command("vroom", "-i", SAMPLES / "vroom.json", "-o", "response.json", "-l", 0)
    assert (result.exit_code, json.loads(result.stdout)["code"]) == (2, 0)
    assert "No space left on device; the response is on standard output" in result.stderr


def test_a_batch_task_does_without_the_temporary_folder(tmp_path, no_temporary_folder):
    def outcome(spare_folder):
        files = {"problem/day.json": CASE.read_bytes()}
        return run_task(Task("day.json", files, {}, Settings(iterations=1), str(spare_folder)))

    assert json.loads(outcome(tmp_path).plan)["routes"]
    assert list(tmp_path.iterdir()) == []
    assert outcome(tmp_path / "gone").error.startswith("day.json: cannot copy it to the temporary folder")
