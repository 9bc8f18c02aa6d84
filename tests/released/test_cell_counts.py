"""The benchmark's small cores take no more cells than they did. Lower a row when one shrinks."""

from dataclasses import astuple

import pytest

from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog

from .freeze import spec_from

NARROW = "target=ice40 internal_width=16 twiddle_width=16"
#: LUTs, flip-flops, DSPs and block RAMs.
CELLS = {
    "size=1024 target=ecp5": (2710, 5221, 9, 10),
    "size=256 target=ecp5": (2285, 4226, 6, 4),
    "size=1024 target=ecp5 engine=iterative": (1257, 2363, 3, 6),
    "size=1024 target=ecp5 engine=iterative radix=4": (2949, 5404, 9, 12),
    f"size=256 {NARROW}": (2462, 3062, 6, 25),
    f"size=256 {NARROW} engine=iterative processors=2": (2294, 3938, 8, 18),
    f"size=1024 {NARROW} engine=iterative": (1091, 1645, 3, 17),
    f"size=64 {NARROW}": (1986, 2596, 3, 15),
}
DEVICE = {"ecp5": "ecp5-85k", "ice40": "ice40-up5k"}


@pytest.mark.slow
@pytest.mark.parametrize("options", CELLS)
def test_no_core_has_grown_by_more_than_1_percent(options):
    spec = spec_from(options)
    area = measure(to_verilog(spec), spec.name, DEVICES[DEVICE[spec.target]], seeds=0).area
    for count, before in zip(astuple(area)[:4], CELLS[options], strict=True):
        assert count <= 1.01 * before, area


#: The most that a lean core may take, or None.
LEAN = {
    "size=1024 target=ecp5": (2400, 4200, 12, 12),
    "size=1024 target=ecp5 processors=4": (7100, 14000, 46, 24),
    f"size=64 {NARROW}": (None, None, 8, 10),
    "size=64 target=ice40": (None, None, 8, 10),
}


@pytest.mark.slow
@pytest.mark.parametrize("options", LEAN)
def test_a_lean_core_keeps_within_its_caps(options):
    spec = spec_from(f"{options} optimize=luts")
    area = measure(to_verilog(spec), spec.name, DEVICES[DEVICE[spec.target]], seeds=0).area
    for count, most in zip(astuple(area)[:4], LEAN[options], strict=True):
        assert most is None or count <= most, area
