"""Area, clock rate and accuracy of parafft and maia-hdl, on one flow.

A wide core takes half an hour to route, so speed.json keeps each row until it is measured again.
"""

import json
import re
from dataclasses import asdict

import numpy as np

from parafft import Core, transform
from parafft.boards.explore.candidates import estimate
from parafft.boards.explore.tradeoff import Point, draw
from parafft.boards.synth.figures import measure_core
from parafft.boards.synth.flow import RESOURCES, measure
from parafft.generators.support.files import write_all
from parafft.sim.run.metrics import sqnr

from . import peer
from .designs import DESIGNS, ECP5, PEER, UP5K, Design
from .pages import DOCS, rewrite
from .results import RESULTS, Result, keep, mhz
from .signals import noise

HEADS = (
    *("Core", "Points", "MS/s", "MHz", "nextpnr, by seed"),
    *("LUTs", "Flip-flops", "DSPs", "Block RAMs", "Latency, cycles", "SQNR, dB", "Commit"),
)
ESTIMATE_HEADS = (
    *("Core", "Points", "Device", "MHz", "Error", "LUTs", "Error"),
    *("Block RAMs", "Estimated", "DSPs", "Counted"),
)


def main(only: str = "") -> None:
    """Measure the designs whose keys match `only`, and write every table anew."""
    for design in DESIGNS:
        if re.search(only, design.key):
            found = _peer(design) if design.name == PEER else _ours(design)
            keep(design, found)
    results = json.loads(RESULTS.read_text())
    rows = [(design, results[design.key]) for design in DESIGNS if design.key in results]
    for device in (ECP5, UP5K):
        table = [_row(design, found) for design, found in rows if design.device == device]
        rewrite("performance.md", device.name, HEADS, table)
    estimates = [_estimate(design, found) for design, found in rows if design.name != PEER]
    rewrite("choosing.md", "estimates", ESTIMATE_HEADS, estimates)
    points = [
        Point(*design.name.partition(", ")[::2], found["luts"], _msps(design, found), measured=True)
        for design, found in rows
        if (design.size, design.device) == (1024, ECP5) and "min_size" not in design.options
    ]
    write_all({DOCS / "performance.png": draw(points, f"1024 points on an {ECP5.part}")})


def accuracy(design: Design) -> float:
    spec, frames = design.spec, noise(design.size)
    frames = np.rint(frames / 2 ** (16 - spec.width))
    core = Core(spec)
    exact = np.fft.fft(frames)[:, core.bins.ravel()] / design.size
    spectra = transform(spec, frames[:, core.input_bins.ravel()])
    return round(sqnr(spectra.bins * 2.0 ** spectra.exponent[:, None] / design.size, exact), 1)


def _ours(design: Design) -> Result:
    figures = asdict(measure_core(design.spec, design.device, design.seeds))
    names = (*RESOURCES, "latency", "interval", "mhz_by_seed")
    return {name: figures[name] for name in names} | {"sqnr": accuracy(design)}


def _peer(design: Design) -> Result:
    size = design.size
    fft, frames = peer.core(size, "auto" if design.device == ECP5 else "bram"), noise(size)
    fit = measure(peer.verilog(fft), peer.TOP, design.device, design.seeds)
    return asdict(fit.area) | {
        "latency": fft.delay,
        "interval": size,
        "mhz_by_seed": [route.mhz for route in fit.routes],
        "sqnr": round(sqnr(peer.bins(fft, frames), np.fft.fft(frames) / size), 1),
    }


def _msps(design: Design, found: Result) -> float:
    return float(mhz(design, found) * design.size / found["interval"])


def _row(design: Design, found: Result) -> tuple[object, ...]:
    seeds = ", ".join(f"{each:.0f}" for each in found["mhz_by_seed"])
    figures = (found[name] for name in (*RESOURCES, "latency", "sqnr", "commit"))
    return design.name, str(design.size), _msps(design, found), mhz(design, found), seeds, *figures


def _estimate(design: Design, found: Result) -> tuple[object, ...]:
    guess, rate = estimate(design.spec, design.device), mhz(design, found)
    return (
        *(design.name, str(design.size), design.device.name),
        *(
            rate,
            f"{guess.mhz / rate - 1:+.0%}",
            found["luts"],
            f"{guess.luts / found['luts'] - 1:+.0%}",
        ),
        *(found["block_rams"], guess.block_rams, found["dsps"], guess.dsps),
    )
