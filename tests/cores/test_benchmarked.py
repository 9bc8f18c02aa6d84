"""Large cores equal the model: those of the benchmark as the very Verilog that is measured."""

import pytest

from benchmarks.designs import DESIGNS, ECP5
from parafft.generators.spec.description import resolved
from parafft.sim.drivers.simulators import open_driver
from tests.support import chains, cores

pytestmark = pytest.mark.slow

#: tests/chain/test_jobs.py has those from design files.
MEASURED = [
    design
    for design in DESIGNS
    if not design.job and (design.is_chain or (design.seeds > 1 and design.device == ECP5))
]
EVERY_SETTING = "size=1024 target=ecp5 min_size=64 index tag_width=8 direction=runtime"


@pytest.mark.parametrize("design", MEASURED, ids=lambda design: design.key)
def test_it_equals_the_model_under_pauses_stalls_and_a_reset(design):
    with open_driver(spec := resolved(design.spec), "verilator") as driver:
        (chains if design.is_chain else cores).exercise(spec, driver)


@pytest.mark.parametrize(
    "mix",
    [
        "scaling=block prefix=insert processors=4",
        "scaling=runtime prefix=remove",
        "scaling=block prefix=remove input_order=native",
        "scaling=runtime prefix=insert input_order=native processors=4",
    ],
)
def test_so_does_a_core_with_every_setting_by_the_frame(mix):
    spec = resolved(cores.spec_of(f"{EVERY_SETTING} {mix}"))
    with open_driver(spec, "verilator") as driver:
        cores.exercise(spec, driver)


def test_so_does_a_core_of_32_lanes():
    spec = resolved(cores.spec_of("size=64 width=8 processors=32 optimize=luts"))
    with open_driver(spec, "verilator") as driver:
        cores.exercise(spec, driver)


def test_so_does_a_spectrometer_on_eight_lanes():
    bank = "window=hann taps=4 output=power accumulate=64 out_width=16"
    spec = resolved(cores.spec_of(f"size=2048 target=ecp5 real processors=4 {bank}"))
    with open_driver(spec, "verilator") as driver:
        chains.exercise(spec, driver)
