"""The area of parafft and maia-hdl on AMD's 7 series, by Yosys."""

from typing import Any

from parafft import Spec
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog
from parafft.generators.support.advice import spelled

from .pages import rewrite

DEVICE = DEVICES["xc7a100t"]
HEADS = (
    "Core",
    "LUTs",
    "Inverters",
    "Shift registers",
    "LUT RAM",
    "Flip-flops",
    "DSP48s",
    "Block RAMs",
)


def main() -> None:
    rows = [
        ours(size=1024, optimize="luts"),
        ours(size=1024, optimize="rams"),
        ours(size=1024),
        maia(1024),
        ours(size=256, optimize="luts"),
        ours(size=4096, out_width=22, twiddle_width=18),
    ]
    rewrite("targets.md", "xilinx", HEADS, rows)


def ours(**options: Any) -> tuple[object, ...]:
    spec = Spec(target="xilinx", **options)
    return f"`{spelled(options)}`", *_area(to_verilog(spec), spec.name)


def maia(size: int) -> tuple[object, ...]:
    from . import peer  # Only this row needs maia-hdl to be installed.

    return f"maia-hdl, {size} points", *_area(peer.verilog(peer.core(size, "auto")), peer.TOP)


def _area(verilog: str, top: str) -> tuple[int, ...]:
    fit = measure(verilog, top, DEVICE, seeds=0)
    area = fit.area
    return area.luts, *fit.other_luts.values(), area.flip_flops, area.dsps, area.block_rams
