from types import SimpleNamespace

import pytest

from gpu_nrpa.engine.backends import cuda


def driver_with(version, cards):
    def answering(value_of):
        def function(answer, *arguments):
            answer._obj.value = value_of(*arguments)
            return 0

        return function

    return SimpleNamespace(
        cuInit=lambda flags: 0,
        cuDriverGetVersion=answering(lambda: version),
        cuDeviceGetCount=answering(lambda: len(cards)),
        cuDeviceGet=answering(lambda number: number),
        cuDeviceGetAttribute=answering(lambda attribute, card: cards[card][attribute - cuda.MAJOR_ATTRIBUTE]),
    )


@pytest.mark.parametrize(
    ("driver", "extra"),
    [
        (None, "cuda12"),
        (driver_with(12080, [(8, 9)]), "cuda12"),
        (driver_with(13000, [(7, 5)]), "cuda13"),
        (driver_with(13000, [(8, 9), (7, 0)]), "cuda12"),
    ],
)
def test_the_advice_goes_by_the_oldest_card(monkeypatch, driver, extra):
    monkeypatch.setattr(cuda, "_driver", lambda: driver)
    assert f"'.[{extra}]'" in cuda.install_advice()
