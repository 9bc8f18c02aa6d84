"""Whether cores meet their `--mhz` where that is hardest: just below the next tier of registers."""

from dataclasses import replace
from itertools import takewhile

from parafft.boards.synth.figures import measure_core
from parafft.generators.fft.assembly import transform_depths
from parafft.generators.spec.description import make_plan
from parafft.hdl.ir.pipelining import Pipelining

from .designs import BY_THE_FRAME, NARROW, UP5K, Design, core
from .pages import rewrite

HEADS = "Core", "Points", "Device", "nextpnr, MHz", "Margin"
#: Each `mhz` only picks a tier.
DESIGNS = (
    core(1000, mhz=100),
    core(1000, mhz=50),
    core(8192, mhz=100),
    core(1024, width=24, mhz=100),
    core(1024, **BY_THE_FRAME, mhz=100),
    core(1024, **BY_THE_FRAME, mhz=50),
    core(1024, real=True, window="hann", output="db", mhz=100),
    core(1024, real=True, window="hann", output="db", mhz=50),
    core(1024, processors=4, optimize="luts", mhz=100),
    core(1000, engine="iterative", mhz=100),
    core(1024, engine="iterative", radix=4, scaling="block", mhz=50),
    core(16384, engine="serial", width=24, scaling="block", mhz=100),
    core(256, UP5K, engine="iterative", **NARROW, mhz=30),
    core(4096, UP5K, engine="serial", width=24, continuous=True, mhz=24),
)


def main() -> None:
    rewrite("choosing.md", "clocks", HEADS, [_row(hardest(design)) for design in DESIGNS])


def hardest(design: Design) -> Design:
    """The design for the most whole MHz at which it gets no further registers."""
    registers = _registers(design)
    faster = (
        _at(design, mhz) for mhz in range(design.options["mhz"], design.device.family.goal_mhz)
    )
    *_, last = takewhile(lambda each: _registers(each) == registers, faster)
    return last


def _at(design: Design, mhz: int) -> Design:
    return replace(design, options=design.options | {"mhz": mhz})


def _registers(design: Design) -> list[Pipelining]:
    plan = make_plan(design.spec)
    return [plan.depths, *(transform_depths(each.inner) for each in plan.transforms)]


def _row(design: Design) -> tuple[object, ...]:
    (reached,) = measure_core(design.spec, design.device).mhz_by_seed
    margin = f"{reached / design.options['mhz'] - 1:+.0%}"
    return design.name, str(design.size), design.device.name, reached, margin
