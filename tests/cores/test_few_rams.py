"""`--optimize rams`."""

from dataclasses import replace

import numpy as np
import pytest

from parafft import Core, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog
from parafft.sim.drivers.simulators import open_driver
from tests.support.cores import exercise, loss, noise, spec_of

DEVICE = {"generic": "ecp5-85k", "ecp5": "ecp5-85k", "ice40": "ice40-up5k", "xilinx": "xc7a35t"}


def fit_of(spec):
    return measure(to_verilog(spec), spec.name, DEVICES[DEVICE[spec.target]], seeds=0)


def test_it_gives_the_bins_of_a_lean_core():
    spec = spec_of("size=1024 optimize=rams")
    frames = noise(spec, 3)
    lean = transform(replace(spec, optimize="luts"), frames)
    np.testing.assert_array_equal(transform(spec, frames).bins, lean.bins)
    assert loss(spec) < 1


@pytest.mark.parametrize("target", ["ecp5", "ice40", "xilinx"])
@pytest.mark.parametrize(
    "options",
    [
        "size=256 processors=2 width=8",
        "size=360 decimation=dit",
        "size=512 min_size=64",
        "size=1024 engine=iterative",
        "size=1024 real window=hann output=db",
    ],
)
def test_it_takes_fewer_block_rams_than_either_other_setting(options, target):
    def blocks(optimize):
        return Core(spec_of(f"{options} target={target} optimize={optimize}")).cost.block_rams

    assert blocks("rams") < min(blocks("dsps"), blocks("luts"))


@pytest.mark.parametrize(
    ("options", "simulator"),
    [
        ("size=128 width=6 mhz=100", "amaranth"),
        *(
            pytest.param(options, "verilator", marks=pytest.mark.slow)
            for options in (
                "size=256 target=ecp5 mhz=125",
                "size=512 target=ice40 processors=2 width=10 decimation=dit",
                "size=1024 target=ecp5 engine=iterative",
            )
        ),
    ],
)
def test_it_equals_the_model(options, simulator):
    spec = spec_of(f"{options} optimize=rams")
    with open_driver(spec, simulator) as driver:
        exercise(spec, driver)


@pytest.mark.slow
def test_1024_points_on_an_ecp5():
    spec = spec_of("size=1024 optimize=rams target=ecp5 mhz=125")
    area = fit_of(spec).area
    assert area.luts <= 2700 and area.flip_flops <= 2700 and area.dsps <= 12, area
    assert Core(spec).cost.block_rams == area.block_rams <= 7


@pytest.mark.slow
def test_1024_points_on_a_7_series():
    spec = spec_of("size=1024 optimize=rams target=xilinx")
    fit = fit_of(spec)
    assert fit.area.luts + sum(fit.other_luts.values()) <= 2200, fit.cells
    assert Core(spec).cost.block_rams == fit.area.block_rams <= 6
