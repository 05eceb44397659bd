import pytest

from gpu_nrpa.engine.backends import cuda

from ...emulator import EmulatedDevice


@pytest.fixture(params=["emulator", pytest.param("gpu", marks=pytest.mark.gpu)])
def device(request):
    if request.param == "emulator":
        return EmulatedDevice()
    count, why_none = cuda.count_devices()
    if not count:
        pytest.skip(f"no CUDA device: {why_none}")
    from gpu_nrpa.engine.backends.cuda.cupy_device import CupyDevice

    return CupyDevice(0)
