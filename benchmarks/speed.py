"""Area, clock rate and accuracy of parafft and maia-hdl, on one flow and in one run.

The tools' results are cached by the Verilog, so only a core that has changed is routed again.
"""

import json
import statistics
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from parafft import Core, transform
from parafft.boards.explore.candidates import estimate
from parafft.boards.explore.tradeoff import Point, draw
from parafft.boards.synth.figures import measure_core
from parafft.boards.synth.flow import RESOURCES, measure
from parafft.generators.spec.description import make_plan
from parafft.generators.support.files import write_all
from parafft.sim.run.metrics import sqnr

from .designs import DESIGNS, ECP5, FASTEST, PEER, UP5K, Design
from .pages import AREA, DOCS, rewrite
from .signals import noise

Result = dict[str, Any]
Row = tuple[Design, Result]

RESULTS = Path(__file__).with_name("speed.json")
TABLES = {"grade 6": ECP5, "grade 8": FASTEST, "ice40": UP5K}
RATES = ("MS/s", "nextpnr, MHz")
ESTIMATE_HEADS = (
    *("Core", "Points", "Device", "MHz", "Error", "LUTs", "Error", "Flip-flops", "Error"),
    *("Block RAMs", "Estimated"),
)


def main() -> None:
    rows = [(design, measured(design)) for design in DESIGNS]
    lines = (f"{json.dumps(design.key)}: {json.dumps(found)}" for design, found in rows)
    write_all({RESULTS: "{\n" + ",\n".join(lines) + "\n}\n"})
    write_tables(rows)


def measured(design: Design) -> Result:
    if design.peer:
        return _peer(design)
    figures = asdict(measure_core(design.spec, design.device, design.seeds))
    found = {name: figures[name] for name in (*RESOURCES, "latency", "interval", "mhz_by_seed")}
    return found if design.is_chain else found | {"sqnr": accuracy(design)}


def write_tables(rows: list[Row]) -> None:
    transforms = [row for row in rows if not row[0].is_chain]
    heads = "Core", "Points", *RATES, *AREA.values(), "Interval", "Latency", "SQNR, dB"
    for name, device in TABLES.items():
        table = [_transform(*row) for row in transforms if row[0].device == device]
        rewrite("performance.md", name, heads, table)
    chains = [_chain(*row) for row in rows if row[0].is_chain]
    rewrite(
        "performance.md", "chains", ("Core", "Points", "Device", *RATES, *AREA.values()), chains
    )
    estimates = [_estimate(*row) for row in transforms if not row[0].peer]
    rewrite("choosing.md", "estimates", ESTIMATE_HEADS, estimates)
    points = [_point(*row) for row in transforms if row[0].device == ECP5]
    write_all({DOCS / "performance.png": draw(points, f"1024 points on an {ECP5.part}")})


def accuracy(design: Design) -> float:
    spec, frames = design.spec, noise(design.size)
    frames = np.rint(frames / 2 ** (16 - spec.width))
    core = Core(spec)
    exact = np.fft.fft(frames)[:, core.bins.ravel()] / design.size
    spectra = transform(spec, frames[:, core.input_bins.ravel()])
    return round(sqnr(spectra.bins * 2.0 ** spectra.exponent[:, None] / design.size, exact), 1)


def _peer(design: Design) -> Result:
    from . import peer  # Only these rows need maia-hdl to be installed.

    size = design.size
    fft, frames = peer.core(size), noise(size)
    fit = measure(peer.verilog(fft), peer.TOP, design.device, design.seeds)
    return asdict(fit.area) | {
        "latency": fft.delay,
        "interval": size,
        "mhz_by_seed": [route.mhz for route in fit.routes],
        "sqnr": round(sqnr(peer.bins(fft, frames), np.fft.fft(frames) / size), 1),
    }


def _rates(design: Design, found: Result) -> tuple[str, str]:
    return f"{_msps(design, found):,.4g}", ", ".join(f"{mhz:.0f}" for mhz in found["mhz_by_seed"])


def _msps(design: Design, found: Result) -> float:
    """At nextpnr's median, the device's rating or the core's own --mhz, whichever is lowest."""
    mhz = min(statistics.median(found["mhz_by_seed"]), design.device.rating.mhz)
    samples = design.size if design.peer else make_plan(design.spec).ports.throughput
    return float(min(mhz, design.options.get("mhz", mhz)) * samples / found["interval"])


def _transform(design: Design, found: Result) -> tuple[object, ...]:
    figures = (found[name] for name in (*AREA, "interval", "latency", "sqnr"))
    return design.name, str(design.size), *_rates(design, found), *figures


def _chain(design: Design, found: Result) -> tuple[object, ...]:
    area = (found[name] for name in AREA)
    return design.name, str(design.size), design.device.name, *_rates(design, found), *area


def _point(design: Design, found: Result) -> Point:
    if design.peer:
        return Point(PEER, PEER, found["luts"], _msps(design, found), measured=True)
    options = dict(design.options)
    engine = options.pop("engine", "pipelined")
    words = (name if value is True else f"{name} {value}" for name, value in options.items())
    label = "by the frame" if "min_size" in options else ", ".join(words) or "default"
    return Point(engine, label, found["luts"], _msps(design, found), measured=True)


def _estimate(design: Design, found: Result) -> tuple[object, ...]:
    """Clock rates count up to the ceiling. At the rating, most would agree by definition."""
    device = design.device
    guess = estimate(design.spec, replace(device, overclocked=True))
    mhz = float(min(statistics.median(found["mhz_by_seed"]), design.spec.mhz or device.ceiling.mhz))
    where = device.name + f", grade {device.speed_grade}" * (device == FASTEST)
    return (
        *(design.name, str(design.size), where, mhz, _error(guess.mhz or 0, mhz)),
        *(found["luts"], _error(guess.area.luts, found["luts"])),
        *(found["flip_flops"], _error(guess.area.flip_flops, found["flip_flops"])),
        *(found["block_rams"], guess.area.block_rams),
    )


def _error(guess: float, measured: float) -> str:
    return f"{round(100 * (guess / measured - 1)):+d}%"
