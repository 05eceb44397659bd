"""A cache that is damaged or full only costs a compile. One tiny function stands for the engine."""

import shutil
import threading
from pathlib import Path

import numba
import pytest

from gpu_nrpa.cache import cache_folder
from gpu_nrpa.engine.arrays import RuleFlags
from gpu_nrpa.engine.jit import code_cache, decorators
from gpu_nrpa.warmup import warm_up

from .full_disk import full_disk


def triple(number):
    return 3 * number


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(decorators, "_cache_folder", lambda package: str(tmp_path))
    yield tmp_path
    code_cache.save_failures.clear()


def has_to_compile(number=14):
    """A new dispatcher knows only what is on the disk, as a new process does."""
    function = decorators.cached(numba.njit(triple))
    assert function(number) == 3 * number
    return bool(function.stats.cache_misses)


def with_zeroed_code(content):
    """The file still unpickles, so only a checksum can tell."""
    middle = len(content) // 3
    return content[:middle] + bytes(256) + content[middle + 256 :]


def test_each_signature_is_compiled_once(folder):
    assert [has_to_compile(number) for number in (1, 0.5, 2, 1.5)] == [True, True, False, False]


def test_another_version_of_numba_compiles_its_own_code(folder, monkeypatch):
    assert has_to_compile()
    monkeypatch.setattr(numba, "__version__", "0.0")
    assert has_to_compile()


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:3000], with_zeroed_code])
def test_a_damaged_file_is_compiled_again_and_mended(folder, damage):
    assert has_to_compile()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [has_to_compile(), has_to_compile()] == [True, False]


def test_a_full_disk_costs_one_warning_and_leaves_no_draft(cpu, day_plan, folder):
    with full_disk(room=100):
        assert has_to_compile()
    assert list(folder.iterdir()) == []
    said = []
    for _ in range(2):
        warm_up(cpu, "auto", RuleFlags(), said.append, threading.Event())
    assert said == [
        f"warning: the compiled code cannot be kept, so the next run compiles again: {folder}: File too large"
    ]


def test_the_digest_covers_code_that_is_inlined_from_other_folders():
    engine = Path(decorators.__file__).parents[1]
    sources = decorators._inlinable_sources(engine / "paper")
    for name in ("paper/greedy_lns.py", "repair/recreate.py", "nrpa/noise.py", "rules/route.py", "arrays.py"):
        assert engine / name in sources


def test_the_folder_may_be_deleted_while_a_run_compiles(folder):
    function = decorators.cached(numba.njit(triple))
    shutil.rmtree(folder)
    assert function(14) == 42


def test_the_cache_needs_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", None)
    with full_disk():
        found = cache_folder("code")
    assert found == tmp_path / "gpu-nrpa" / "code"
