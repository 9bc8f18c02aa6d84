"""`--continuous` in the iterative engine: the same bins, at the stated rate, from full memories."""

from dataclasses import replace

import numpy as np
import pytest

from parafft import Core, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog
from parafft.sim.drivers.simulators import open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support import chains
from tests.support.cores import assert_equals_model, exercise, noise, settings, spec_of, varied
from tests.support.iterative import drawn_iterative


def continuous(options):
    return spec_of(f"engine=iterative continuous {options}")


def fill_and_drain(spec, drive):
    """A stall that is long enough to fill every memory, with a tag of its own on each frame."""
    core = Core(spec)
    count = 8 + 200 // core.plan.ports.o.beats
    fields = settings(spec, count) | {"tag": np.arange(count) % 2**spec.tag_width}
    fields.pop("log2_size", None)
    stall = core.latency + count * core.interval
    stimulus = Stimulus(
        varied(spec, fields, count), fields=fields, ready=[False] * stall + [True] * 2 * stall
    )
    trace = drive(stimulus)
    assert_equals_model(spec, stimulus, trace)
    assert 3 <= (trace.taken[:, 0] < stall).sum() < count


def cases(quick, slow):
    """The quick ones run in Amaranth's simulator, and the slow ones in Icarus."""
    slow = [pytest.param(each, "icarus", marks=pytest.mark.slow) for each in slow]
    return pytest.mark.parametrize(
        ("case", "simulator"), [*((q, "amaranth") for q in quick), *slow]
    )


@pytest.mark.parametrize(
    "options",
    [
        "size=32 radix=4,2,4",
        "size=12 radix=3,4 decimation=dit butterfly=bpe bpes=2",
        "size=8 scaling=block min_size=4",
        "size=8 processors=2",
    ],
)
def test_hardware_equals_the_model(options):
    spec = continuous(f"{options} width=4")
    with open_driver(spec, "amaranth") as driver:
        exercise(spec, driver)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_core_equals_the_model(seed):
    spec = drawn_iterative(seed, continuous=True)
    with open_driver(spec, "icarus") as driver:
        exercise(spec, driver, seed)


@cases(
    ["size=2"],
    [
        "size=16 radix=4 scaling=block",
        "size=16 processors=2 min_size=8",
        "size=12 processors=2 lanes=2 prefix=insert",
        "size=8 processors=2 split",
    ],
)
def test_every_frame_keeps_its_fields_through_a_long_stall(case, simulator):
    spec = continuous(f"{case} width=4 tag_width=8")
    with open_driver(spec, simulator) as driver:
        fill_and_drain(spec, driver)


@cases(
    ["size=8 real"],
    [
        "size=128 radix=8 real",
        "size=32 radix=4 real direction=inverse",
        "size=32 radix=4 processors=2 lanes=2 input_order=native",
        "size=16 real window=hann hop=4 output=db accumulate=2",
    ],
)
def test_a_chain_around_it_keeps_its_stated_timing(case, simulator):
    spec = continuous(f"{case} width=4")
    with open_driver(spec, simulator) as driver:
        chains.exercise(spec, driver)


@pytest.mark.parametrize("seed", range(10))
def test_the_option_changes_no_result_and_only_raises_the_rate(seed):
    plain, fast = drawn_iterative(seed), drawn_iterative(seed, continuous=True)
    assert fast == replace(plain, continuous=True)
    assert Core(fast).interval < Core(plain).interval
    if plain.prefix == "none" and plain.direction == "forward":
        frames = noise(plain, 2)
        np.testing.assert_array_equal(transform(fast, frames).bins, transform(plain, frames).bins)


@pytest.mark.parametrize("decimation", ["dif", "dit"])
@pytest.mark.parametrize(
    ("options", "needed"),
    [
        ("size=1024 radix=4", 5 * 256),
        ("size=1024 radix=2", 10 * 512),
        ("size=4096 radix=16", 4096),
        ("size=4096 radix=4 processors=4", 4096),
        ("size=4096 radix=4 processors=4 lanes=4", 5 * 256),
    ],
)
def test_a_frame_takes_little_more_than_its_butterflies_or_its_beats(options, needed, decimation):
    assert needed <= Core(continuous(f"{options} decimation={decimation}")).interval < 1.02 * needed


def test_sixteen_bpes_give_more_than_14_times_the_rate_of_one():
    one = Core(continuous("size=4096 radix=4 butterfly=bpe bpes=1"))
    sixteen = Core(continuous("size=4096 radix=4 processors=4 lanes=4"))
    assert sixteen.interval <= min(1750, one.interval / 14)


@pytest.mark.slow
def test_the_radix_4_core_keeps_within_its_caps():
    spec = continuous("size=1024 radix=4 target=ecp5")
    area = measure(to_verilog(spec), spec.name, DEVICES["ecp5-85k"], seeds=0).area
    assert area.luts <= 3800
    assert area.flip_flops <= 6500
    assert area.dsps <= 9
    assert area.block_rams <= 20
