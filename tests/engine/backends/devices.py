"""Helpers for the tests of the CUDA back end."""

import shutil
import sys

import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.backends import cuda
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.search import backend_choice

from ...emulator import EmulatedDevice, EmulatorFailure
from ...problems import random_problem

needs_compiler = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"), reason="the warp emulator needs Linux and g++"
)


def on(device, may_fall_back=False, log=print):
    return CudaBackend(device, ThreadPool(1), log, may_fall_back)


def arrays_of(seed=0, visits=33, **options):
    return encode(random_problem(seed, visits, **options), "cost").data


def use(monkeypatch, device):
    def open_cuda(thread_pool, number, log, may_fall_back):
        return CudaBackend(device, thread_pool, log, may_fall_back)

    monkeypatch.setattr(cuda, "open_cuda", open_cuda)
    return device


def use_for_any_problem(monkeypatch, device):
    """`--backend auto` then takes the device, however small it and the problem are."""
    for name in ("reason_against_any_gpu", "reason_against_this_gpu"):
        monkeypatch.setattr(backend_choice, name, lambda *_: None)
    return use(monkeypatch, device)


def edited(old, new):
    def edit(source):
        assert old in source
        return source.replace(old, new)

    return EmulatedDevice(edit=edit)


def is_caught(compare):
    """Whether a comparison finds a difference, or the emulator stops the kernel."""
    try:
        return compare() is not None
    except EmulatorFailure:
        return True


def one_tick_short():
    """After a service that the break delays, the other visit's only start is missed by a tick.

    Encoding leaves a spare tick there, so this sets the start by hand.
    """
    visits = [Visit("delayed", 0, 30, (50, 200)), Visit("missed", 0, 0, (150, 150))]
    van = Vehicle("T", 0, shift=(0, 200), break_=(60, 120))
    data = encode(Problem(visits, [van], [[0]], [[0]]), "cost").data
    column = int(data.service[:2].argmin())
    data.ready[0, column] = data.latest[0, column] = data.types["break_start"][0] + data.service.max()
    data.latest[0, 1 - column] = data.types["break_start"][0] + 1  # so that it cannot come second
    data.coarse_ready[:] = data.ready >> data.coarse_shift
    data.coarse_latest[:] = data.latest >> data.coarse_shift
    return data
