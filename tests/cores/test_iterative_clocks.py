"""`--mhz` in the iterative engine: fewer registers, and the same bins."""

import random

import pytest

from parafft import Core
from parafft.sim.drivers.simulators import open_driver
from tests.support.cores import exercise, fft_plan, spec_of
from tests.support.iterative import drawn_iterative

CLOCKS = 10, 24, 30, 38, 50, 70, 100, 135


@pytest.mark.parametrize(
    "options",
    [
        "size=16 mhz=125",
        "size=8 min_size=4 scaling=block mhz=12 target=ice40",
        "size=12 radix=3,4 butterfly=bpe bpes=2 mhz=50",
        "size=16 radix=4 decimation=dit continuous mhz=25",
    ],
)
def test_hardware_equals_the_model(options):
    spec = spec_of(f"engine=iterative width=4 {options}")
    with open_driver(spec, "amaranth") as driver:
        exercise(spec, driver)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 104))
def test_a_drawn_core_at_a_drawn_clock_equals_the_model(seed):
    mhz = random.Random(-seed).choice(CLOCKS)
    spec = drawn_iterative(seed, mhz=mhz, continuous=seed % 2 == 0)
    with open_driver(spec, "icarus") as driver:
        exercise(spec, driver, seed)


@pytest.mark.parametrize("options", ["", "radix=4 continuous", "radix=4 butterfly=bpe bpes=1"])
def test_a_slower_clock_has_the_same_arithmetic_in_fewer_cycles(options):
    clocks = "", "mhz=100", "mhz=25"
    specs = [spec_of(f"size=256 engine=iterative {options} {clock}") for clock in clocks]
    fast, middle, slow = (Core(spec).latency for spec in specs)
    assert fast > middle > slow
    assert all(fft_plan(spec).operations == fft_plan(specs[0]).operations for spec in specs)
