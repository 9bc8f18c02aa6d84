"""The accuracy of block scaling, and the cells that each option by the frame takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parafft import Core, Spec, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog
from parafft.sim.run.metrics import sqnr
from parafft.sim.run.signals import TONE

from .pages import AREA, rewrite
from .signals import noise

SIZE, FRAMES = 1024, 32
NARROW = {"engine": "iterative", "internal_width": 16, "twiddle_width": 16}
ACCURACY: dict[str, dict[str, Any]] = {
    "Pipelined, fixed shift": {},
    "Pipelined": {"scaling": "block"},
    "Pipelined, 4 processors": {"scaling": "block", "processors": 4},
    "Iterative": {"scaling": "block", "engine": "iterative"},
    "Iterative, 16-bit words, fixed shift": NARROW,
    "Iterative, 16-bit words": {"scaling": "block", **NARROW},
}
COST: dict[str, dict[str, Any]] = {
    "None": {},
    "`--scaling block`": {"scaling": "block"},
    "`--scaling runtime`": {"scaling": "runtime"},
    "`--min-size 64`": {"min_size": 64},
    "`--prefix insert`": {"prefix": "insert"},
    "`--prefix remove`": {"prefix": "remove"},
    "`--index`": {"index": True},
    "`--tag-width 8`": {"tag_width": 8},
    "`--input-order native`": {"input_order": "native"},
}


def signals() -> dict[str, NDArray[np.complex128]]:
    rng, samples = np.random.default_rng(0), FRAMES * SIZE
    found = {
        "Half-scale noise": noise(SIZE, samples),
        "Noise of 1,000 LSB": rng.normal(0, 1000, 2 * samples).view(complex),
        "Noise of 8 LSB": rng.normal(0, 8, 2 * samples).view(complex),
        "`tone`": 2**14 * np.exp(2j * np.pi * TONE * np.arange(samples)),
    }
    return {name: np.round(x).reshape(FRAMES, SIZE) for name, x in found.items()}


def accuracy(options: dict[str, Any]) -> list[float]:
    """The SQNR on each of the signals, in dB."""
    results = ((x, transform(Spec(size=SIZE, **options), x)) for x in signals().values())
    return [sqnr(y.bins * 2.0 ** y.exponent[:, None], np.fft.fft(x)) for x, y in results]


def main() -> None:
    rows: list[tuple[Any, ...]] = [(name, *accuracy(options)) for name, options in ACCURACY.items()]
    rewrite("frames.md", "accuracy", ("Core", *signals()), rows)
    rows = []
    for name, options in COST.items():
        spec = Spec(size=SIZE, target="ecp5", **options)
        area = measure(to_verilog(spec), spec.name, DEVICES["ecp5-85k"], seeds=0).area
        rows.append((name, *(getattr(area, resource) for resource in AREA), Core(spec).latency))
    heads = ("Options", *AREA.values(), "Latency, cycles")
    rewrite("frames.md", "cost", heads, rows)
