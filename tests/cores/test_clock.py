"""`--mhz` changes a core's registers and its flow control, and never its results."""

import os
import random
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np
import pytest

from parafft import Core, Spec, SpecError, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.area import costs_of
from parafft.generators.export.verilog import netlists_of, to_verilog
from parafft.generators.spec.description import resolved
from parafft.hdl.ir.pipelining import depths_for
from parafft.hdl.reorder.output_memory import OutputMemory
from parafft.hdl.stream.output_queue import OutputQueue
from parafft.sim.drivers.simulators import drive, open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support.cores import assert_equals_model, exercise, noise, spec_of, varied
from tests.support.netlists import cell_library, synthesize

TARGETS = "generic", "ecp5", "ice40", "xilinx"
#: PARAFFT_CLOCKS=300 draws so many cores.
DRAWN = int(os.environ.get("PARAFFT_CLOCKS", "24"))
#: So many are default tests, on the simulator that needs no compiler.
QUICK = 6
OFTEN = {
    "optimize": ["luts", "rams"],
    "processors": [2, 3, 4],
    "scaling": ["runtime", "block"],
    "direction": ["runtime", "inverse"],
}
RARELY = {
    "engine": ["iterative"],
    "butterfly": ["bpe"],
    "decimation": ["dit"],
    "radix": [2, 4, 8],
    "order": ["centered", "native"],
    "input_order": ["native", "centered"],
    "prefix": ["insert", "remove"],
    "min_size": [4, 8],
    "index": [True],
    "tag_width": [3],
    "split": [True],
    "internal_width": [20],
}


def drawn(seed):
    """A small core for a clock near one of its target's tiers. The targets take turns."""
    rng, target = random.Random(seed), TARGETS[seed % len(TARGETS)]
    mhz = rng.choice(depths_for(target).tiers).mhz * rng.uniform(0.6, 1)
    while True:
        options = {"size": rng.choice([2, 4, 6, 8, 12, 15, 16, 16, 32, 32, 64]), "width": 6}
        for share, table in ((0.4, OFTEN), (0.2, RARELY)):
            options |= {name: rng.choice(v) for name, v in table.items() if rng.random() < share}
        with suppress(SpecError):
            spec = resolved(Spec(**options, target=target, mhz=round(mhz, 1)))
            if Core(spec).cost.luts < 2500:
                return spec


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= QUICK)) for n in range(DRAWN)]
)
def test_at_a_drawn_clock_hardware_equals_the_model_of_the_core_with_no_clock(seed):
    spec = drawn(seed)
    frames = noise(spec, 3, seed=seed)
    clocked, plain = (transform(each, frames) for each in (spec, replace(spec, mhz=None)))
    np.testing.assert_array_equal(clocked.bins, plain.bins)
    with open_driver(spec, "amaranth" if seed < QUICK else "icarus") as driver:
        exercise(spec, driver, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "size=8 mhz=24 target=ice40 processors=2",
        "size=4 optimize=rams processors=2 scaling=block",
        "size=8 mhz=90 min_size=4 prefix=insert",
    ],
)
def test_nothing_outlives_a_reset_of_a_core_that_stalls(options):
    """Each reset comes a cycle later in its frame's way, and some while the core stands still."""
    spec = spec_of(f"{options} width=4 tag_width=8")
    core = Core(spec)
    phases = range(1, core.latency + 2 * core.interval + 4)
    count, cut = 3 * len(phases), range(0, 3 * len(phases), 3)
    fields, resets = {"tag": np.arange(count) % 256}, dict(zip(cut, phases, strict=True))
    ready = np.random.default_rng(0).random(53) < 0.6
    frames = varied(spec, fields, count)
    stimulus = Stimulus(frames, fields=fields, resets=resets, drained=cut, ready=ready)
    trace = drive(spec, stimulus, "icarus")
    assert_equals_model(spec, stimulus, trace)
    assert (trace.source % 3 > 0).sum() == 2 * len(phases)


@pytest.mark.parametrize("target", TARGETS)
def test_a_slower_clock_never_has_a_longer_pipeline(target):
    clocks = [None, *(tier.mhz for tier in depths_for(target).tiers)]
    latencies = [Core(Spec(size=256, target=target, mhz=mhz)).latency for mhz in clocks]
    assert latencies == sorted(latencies, reverse=True)
    assert latencies[0] > latencies[1] > latencies[2] > latencies[-1]


def test_a_clock_above_every_tier_changes_nothing():
    def body(**clock):
        text = to_verilog(Spec(size=8, width=4, target="ecp5", **clock))
        return [line for line in text.splitlines() if not line.startswith("//")]

    assert body(mhz=200) == body()


@pytest.mark.parametrize("larger", [{"processors": 8}, {"width": 28}, {"size": 16384}])
def test_a_larger_core_keeps_more_registers_for_the_same_clock(larger):
    def stalls(**options):
        core = Core(Spec(**{"size": 1024, "target": "ecp5", "mhz": 125, **options}))
        return not any(isinstance(part, OutputQueue) for part in core.everything())

    assert stalls() and not stalls(**larger)


@pytest.mark.parametrize("larger", [{"width": 24}, {"size": 16384}])
def test_so_does_a_larger_serial_core(larger):
    def is_trimmed(**options):
        spec = Spec(**{"size": 1024, "engine": "serial", "target": "ecp5", **options})
        return Core(replace(spec, mhz=140)).interval < Core(spec).interval

    assert is_trimmed() and not is_trimmed(**larger)


@pytest.mark.parametrize("mhz", [None, 12, 140])
@pytest.mark.parametrize("target", ["ecp5", "ice40", "xilinx"])
@pytest.mark.parametrize("engine", ["pipelined", "iterative"])
def test_with_few_rams_back_pressure_takes_no_block_ram(engine, target, mhz):
    core = Core(Spec(size=1024, engine=engine, optimize="rams", target=target, mhz=mhz))
    family = core.fresh_target()
    for part in core.everything():
        if isinstance(part, OutputQueue):
            assert family.lut_ram
        elif isinstance(part, OutputMemory) and part.hold:
            assert part.capacity == 1024
        elif isinstance(part, OutputMemory):
            assert all(column.in_luts for column in part.parts["bank0"].columns(family))


#: LUTs, flip-flops, DSPs and block RAMs, of 1024 points on an ECP5.
FLOORS = {
    "optimize=luts mhz=125": (2100, 2300, 12, 12),
    "optimize=luts mhz=60": (2100, 1700, 12, 12),
}


@pytest.mark.slow
@pytest.mark.parametrize("options", FLOORS)
def test_a_core_for_a_clock_keeps_within_its_caps(options):
    core = Core(spec := spec_of(f"size=1024 target=ecp5 {options}"))
    area = measure(to_verilog(spec), spec.name, DEVICES["ecp5-85k"], seeds=0).area
    for count, most in zip(astuple(area), FLOORS[options], strict=False):
        assert count <= most, area
    assert core.interval == 1024
    estimate = costs_of(core, netlists_of(core)).total
    assert estimate.flip_flops == pytest.approx(area.flip_flops, rel=0.05)


@pytest.mark.slow
def test_the_dsps_of_an_ice40_stand_still_with_the_rest():
    """Yosys moves the enable into them, and gives the product another register than usual."""
    spec = spec_of("size=16 radix=4 width=14 twiddle_width=16 target=ice40 mhz=24")
    module, netlist = synthesize(to_verilog(spec), spec.name, spec.target)
    dsps = [cell["parameters"] for cell in module["cells"].values() if cell["type"] == "SB_MAC16"]
    assert dsps and all(int(dsp[name], 2) for dsp in dsps for name in ("A_REG", "B_REG"))
    assert all(int(dsp["TOPOUTPUT_SELECT"], 2) == 1 for dsp in dsps)
    stimulus = Stimulus(noise(spec, 4), ready=np.random.default_rng(0).random(41) < 0.6)
    with open_driver(spec, "icarus", verilog=netlist + cell_library(spec.target)) as driver:
        assert_equals_model(spec, stimulus, driver(stimulus))
