"""Simulated days on a GPU."""

import math

import numpy as np

from ..engine.arrays import LANES
from ..engine.backends.cuda.device import Device
from ..engine.backends.cuda.program import Kernel, signatures
from ..engine.backends.cuda.sources import SIMULATION_FILES, source
from ..engine.backends.cuda.stream import Stream
from .arrays import Counts, Events

KERNEL = "simulate_days"
# A display's watchdog ends a launch after 2 s. We assume that even a slow card plays this many far sooner.
EVENTS_PER_LAUNCH = 2**26
MOST_CLOCKS = 2**25  # These take 256 MiB.


class DeviceSimulation:
    def __init__(self, device: Device) -> None:
        device.activate()
        text = source(SIMULATION_FILES)
        (handle,) = device.compile(text, ("-std=c++17",), [KERNEL])
        self.kernel = Kernel(device, handle, signatures(text)[KERNEL])
        self.stream = Stream(device)

    def run(self, events: Events, counts: Counts, first_day: int, days: int) -> None:
        stream = self.stream
        stream.device.activate()
        event_count, clock_count = len(events.own), len(events.first_clocks)
        most = min(days, EVENTS_PER_LAUNCH // event_count, MOST_CLOCKS // clock_count)
        lanes = LANES * math.ceil(most / LANES)
        arrays = {
            name: stream.upload_now(array) for name, array in (events._asdict() | counts._asdict()).items()
        }
        arrays["clocks"] = stream.allocate((clock_count, lanes), np.float64)
        sizes = {"events": event_count, "clock_count": clock_count, "lanes": lanes}
        for done in range(0, days, lanes):
            own = min(lanes, days - done)
            arguments = self.kernel.bind(**arrays, **sizes, first_day=first_day + done, days=own)
            self.kernel.launch(math.ceil(own / LANES), arguments, stream.handle)
            stream.wait()
        for name, array in counts._asdict().items():
            stream.download(array, arrays[name])
        stream.wait()
