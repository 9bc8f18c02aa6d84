"""The patent's claim for r processors and r BPEs, in cycles counted on the exported Verilog."""

from collections.abc import Iterable, Iterator

import numpy as np

from parafft import Core, Spec, transform
from parafft.sim.drivers.simulators import drive
from parafft.sim.drivers.stimulus import Stimulus
from parafft.sim.run.metrics import sqnr

from .pages import rewrite
from .signals import noise

SIZE, RADIX = 4096, 4
#: Processors, BPEs in each (None is the factored butterfly), and lanes.
Machine = tuple[int, int | None, int]
IN_TURN = (1, 1, 1), (4, 1, 1), (1, 4, 1), (4, 4, 1), (1, None, 1), (4, None, 1), (4, None, 4)
CONTINUOUS = (1, 1, 1), (4, 1, 1), (1, 4, 1), (4, 4, 4), (1, None, 1), (4, None, 1), (4, None, 4)
HEADS = (
    "Processors",
    "Butterfly",
    "Lanes",
    "Compute",
    "Speed-up",
    "Frame",
    "Speed-up",
    "DSPs",
    "Block RAMs",
    "LUTs, estimated",
    "SQNR, dB",
)


def measured(machines: Iterable[Machine], *, continuous: bool) -> Iterator[tuple[object, ...]]:
    """A row for each machine. Speed-ups are over the first."""
    frames, slowest = noise(SIZE)[:3], None
    for processors, bpes, lanes in machines:
        butterfly = "bpe" if bpes else "factored"
        spec = Spec(
            size=SIZE,
            engine="iterative",
            radix=RADIX,
            processors=processors,
            butterfly=butterfly,
            bpes=bpes,
            lanes=lanes,
            continuous=continuous,
        )
        trace, core = drive(spec, Stimulus(frames), "verilator"), Core(spec)
        assert trace.interval == core.interval
        assert np.array_equal(trace.bins, transform(spec, frames).bins)
        compute = int(trace.offered[0, 0] - trace.taken[0, -1])
        slowest, cost = slowest or (compute, core.interval), core.cost
        yield (
            processors,
            f"{bpes} BPE{'s' * (bpes > 1)}" if bpes else butterfly,
            lanes,
            *(compute, slowest[0] / compute),
            *(core.interval, slowest[1] / core.interval),
            *(cost.dsps, cost.block_rams, cost.luts),
            sqnr(trace.bins, np.fft.fft(frames) / SIZE),
        )


def main() -> None:
    rewrite("parallelism.md", "claim", HEADS, list(measured(IN_TURN, continuous=False)))
    rewrite("parallelism.md", "continuous", HEADS, list(measured(CONTINUOUS, continuous=True)))
