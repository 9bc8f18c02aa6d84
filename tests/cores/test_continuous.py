"""`--continuous` in the iterative engine: the same bins, at the stated rate, from full memories."""

import random
from dataclasses import replace
from math import prod

import numpy as np
import pytest

from parafft import Core, Spec, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.export.verilog import to_verilog
from parafft.generators.spec.description import resolved
from parafft.sim.drivers.simulators import open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support import chains
from tests.support.cores import assert_equals_model, exercise, noise, settings, spec_of, varied


def continuous(options):
    return spec_of(f"engine=iterative continuous {options}")


def drawn(seed, **given):
    """A small iterative core, from all the options that shape its processors."""
    rng = random.Random(seed)
    sized = rng.random() < 0.2
    radices = [2] * rng.randint(3, 4) if sized else rng.choices([2, 2, 3, 4, 4, 5, 8], k=3)
    while prod(radices) > 48:
        radices.pop()
    processors = rng.choice([1, 1, 2] if sized else [1, 1, 1, 2, 3])
    options = {
        "size": prod(radices) * processors,
        "radix": radices,
        "processors": processors,
        "lanes": 1 if sized else rng.choice([1, processors]),
        "decimation": rng.choice(["dif", "dit"]),
        "order": rng.choice(["natural", "centered", "native"]),
        "scaling": rng.choice(["fixed", "block", "runtime"]),
        "direction": rng.choice(["forward", "runtime"]),
        "prefix": rng.choice(["none", "none", "insert", "remove"]),
        "input_order": "natural",
        "target": rng.choice(["generic", "ecp5", "ice40", "xilinx"]),
        "tag_width": 5,
    }
    if sized:
        options["min_size"] = 4 * processors
    elif max(radices) <= 4 and rng.random() < 0.5:
        options |= {"butterfly": "bpe", "bpes": rng.randint(1, max(radices))}
    return resolved(Spec(engine="iterative", width=6, **options, **given))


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


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 12))]
)
def test_a_drawn_core_equals_the_model(seed):
    spec = drawn(seed, continuous=True)
    with open_driver(spec, "icarus") as driver:
        exercise(spec, driver, seed)


@pytest.mark.parametrize(
    "options",
    [
        "size=2",
        "size=16 radix=4 scaling=block",
        pytest.param("size=16 processors=2 min_size=8", marks=pytest.mark.slow),
        pytest.param("size=24 processors=2 lanes=2 prefix=insert", marks=pytest.mark.slow),
        pytest.param("size=16 processors=2x2 split", marks=pytest.mark.slow),
    ],
)
def test_every_frame_keeps_its_fields_through_a_long_stall(options):
    spec = continuous(f"{options} width=4 tag_width=8")
    with open_driver(spec, "icarus") as driver:
        fill_and_drain(spec, driver)


@pytest.mark.parametrize(
    "options",
    [
        "size=64 radix=4 real",
        *(
            pytest.param(options, marks=pytest.mark.slow)
            for options in (
                "size=32 radix=4 real direction=inverse",
                "size=32 radix=4 processors=2 lanes=2 input_order=native",
                "size=32 real window=hann hop=8 output=db accumulate=2",
            )
        ),
    ],
)
def test_a_chain_around_it_keeps_its_stated_timing(options):
    spec = continuous(f"{options} width=6")
    with open_driver(spec, "icarus") as driver:
        chains.exercise(spec, driver)


@pytest.mark.parametrize("seed", range(20))
def test_the_option_changes_no_result_and_only_raises_the_rate(seed):
    plain, fast = drawn(seed), drawn(seed, continuous=True)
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
