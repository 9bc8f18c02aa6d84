"""Whole cores after synthesis: the netlist, simulated, equals the model."""

import numpy as np
import pytest

from parafft.generators.core.model import transform
from parafft.generators.export.verilog import to_verilog
from parafft.generators.spec.spec import Spec
from parafft.generators.support import tools
from parafft.sim.drivers.simulators import open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support.netlists import cell_library, synthesize

UP5K = dict(target="ice40", internal_width=16, twiddle_width=16)
CORES = {
    "ecp5": Spec(size=256, target="ecp5"),
    "ecp5-lean": Spec(size=128, processors=2, target="ecp5", optimize="luts", floorplan="ecp5-25k"),
    "up5k-lean": Spec(size=64, optimize="luts", **UP5K),
    "up5k-iterative": Spec(size=1024, engine="iterative", **UP5K),
    "up5k-two-processors": Spec(size=256, engine="iterative", processors=2, **UP5K),
    "up5k-pipelined": Spec(size=256, **UP5K),
}


@pytest.mark.slow
@pytest.mark.parametrize("core", CORES)
def test_the_netlist_equals_the_model(core):
    spec, rng = CORES[core], np.random.default_rng(6)
    module, netlist = synthesize(to_verilog(spec), spec.name, spec.target)
    kinds = {cell["type"] for cell in module["cells"].values()}
    assert kinds >= {"MULT18X18D", "DP16KD"} or kinds >= {"SB_MAC16", "SB_RAM40_4K"}
    # nextpnr times an SB_MAC16 as if it had these registers, whether or not Yosys packed them.
    for cell in module["cells"].values():
        if cell["type"] == "SB_MAC16":
            settings = {name: int(value, 2) for name, value in cell["parameters"].items()}
            assert settings["A_REG"] and settings["B_REG"]
            # With a clock enable, the product can only go into the register at the output.
            at_output = settings["TOPOUTPUT_SELECT"] == settings["BOTOUTPUT_SELECT"] == 1
            assert settings["PIPELINE_16x16_MULT_REG1"] or at_output

    tone = np.exp(2j * np.pi * 3 * np.arange(spec.size) / spec.size)
    square = np.where(tone.view(float) < 0, -32768, 32767)
    parts = np.vstack([rng.integers(-32768, 32768, (2, 2 * spec.size)), square])
    frames = parts.astype(float).view(complex)
    with open_driver(spec, "verilator", verilog=netlist + cell_library(spec.target)) as drive:
        trace = drive(Stimulus(frames, ready=rng.random(101) < 0.8))
    expected = transform(spec, frames)
    assert np.array_equal(trace.bins, expected.bins)
    assert list(trace.overflow) == list(expected.overflow) == [False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("family", ["efinix", "gatemate", "gowin", "intel_alm", "nexus", "xilinx"])
def test_the_memories_of_a_generic_core_map_to_any_family(family, tmp_path):
    (tmp_path / "fft.v").write_text(to_verilog(Spec(size=2, width=4)))
    script = f"read_verilog fft.v; synth_{family} -top fft; select -assert-none t:$mem*"
    assert "ERROR" not in tools.yosys(script, cwd=tmp_path)
