"""A mangled file gives a result or a clean error, whatever the reader."""

import random
import re
import zipfile

import pytest

from gpu_nrpa import InputError

from ..files import SAMPLES, TEXT_FILES, content_of, workbook

JUNK = [b"", b"\n", b"\0", b"\xff", b"9" * 400, *rb'- null 1e999 " [ ] {} [[1]] , ; : true \ud800 0'.split()]


def mangled(content, chance):
    tokens = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for _ in range(chance.choice((1, 1, 2, 4))):
        place = chance.randrange(len(tokens))
        tokens[place : place + chance.choice((0, 1, 1, 1, 3, 10_000))] = [
            chance.choice(chance.choice((JUNK, tokens)))
        ]
    return b"".join(tokens)


def outcome(folder, name):
    try:
        content_of(folder, name)
    except InputError as error:
        assert str(error).startswith(str(folder))
        return "refused"
    return "read"


@pytest.mark.parametrize("name", TEXT_FILES)
def test_a_mangled_file_gives_a_result_or_a_clean_error(samples, name):
    chance, outcomes = random.Random(name), set()
    for _ in range(400):
        (samples / name).write_bytes(mangled((SAMPLES / name).read_bytes(), chance))
        outcomes.add(outcome(samples, name))
    assert outcomes == {"read", "refused"}


def test_a_mangled_workbook_gives_a_result_or_a_clean_error(tmp_path):
    chance, outcomes, path = random.Random(0), set(), workbook(tmp_path / "day.xlsx")
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for attempt in range(120):
        victim = chance.choice(list(parts))
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, mangled(content, chance) if name == victim else content)
        if attempt % 6 == 0:
            path.write_bytes(mangled(whole, chance))
        outcomes.add(outcome(tmp_path, path.name))
    assert outcomes == {"read", "refused"}
