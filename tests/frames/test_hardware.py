"""Cores whose fields change from frame to frame equal the model, and keep their rate."""

import numpy as np
import pytest

from parafft import Core
from parafft.hdl.frame.scaling import fitting
from parafft.hdl.scaling.meter import PeakMeter
from parafft.hdl.stream import section
from parafft.hdl.twiddle import coefficient_memory, twiddle_generator
from parafft.sim.drivers.simulators import drive, open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support.components import simulate
from tests.support.cores import assert_equals_model, exercise, settings, spec_of, varied

ALL = "index tag_width=5 direction=runtime"


def slow(options):
    return pytest.param(options, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        f"size=16 processors=2 scaling=block prefix=insert {ALL}",
        f"size=12 processors=3 scaling=runtime prefix=remove order=centered {ALL}",
        f"size=8 engine=iterative scaling=block prefix=remove {ALL}",
        slow(f"size=18 processors=3 scaling=runtime prefix=insert order=centered {ALL}"),
        slow(f"size=6 scaling=block prefix=insert order=native {ALL}"),
        slow(f"size=8 processors=2x2 split scaling=runtime prefix=insert {ALL}"),
        slow(f"size=8 processors=2 split scaling=block prefix=remove order=native {ALL}"),
        slow(f"size=16 processors=4 lanes=2 engine=iterative scaling=block prefix=insert {ALL}"),
        slow("size=12 processors=2 engine=iterative scaling=block prefix=remove index"),
        slow("size=15 engine=iterative scaling=block order=centered decimation=dit index"),
        slow("size=16 engine=iterative scaling=block butterfly=bpe radix=4 bpes=2 prefix=insert"),
        slow("size=4 processors=4 scaling=block tag_width=32"),
        f"size=32 processors=2 min_size=4 scaling=block prefix=insert {ALL}",
        "size=16 min_size=4 engine=iterative scaling=block prefix=remove index",
        "size=24 processors=2 input_order=native index",
        slow("size=32 min_size=2 order=centered shift=2 prefix=remove index"),
        slow("size=32 min_size=4 order=native decimation=dit scaling=runtime index"),
        slow("size=32 min_size=8 processors=2 engine=iterative decimation=dit prefix=insert"),
        slow("size=32 min_size=4 processors=2 input_order=native order=centered index"),
        slow("size=32 input_order=native decimation=dit order=centered optimize=luts"),
        slow("size=12 processors=3 input_order=native butterfly=bpe"),
        slow("size=12 processors=2 lanes=2 input_order=native engine=iterative"),
    ],
)
def test_every_field_changes_under_pauses_stalls_and_a_reset(options):
    spec = spec_of(f"{options} width=8")
    with open_driver(spec, "amaranth") as driver:
        exercise(spec, driver)


@pytest.mark.parametrize(
    "options",
    [
        "size=8 processors=4 prefix=insert",
        "size=8 processors=4 prefix=remove",
        slow("size=30 processors=3 prefix=insert scaling=block"),
        slow("size=64 prefix=insert scaling=block"),
        slow("size=16 processors=2 prefix=remove min_size=4 window=hann"),
    ],
)
def test_the_port_with_the_prefix_never_waits(options):
    spec = spec_of(f"{options} width=4")
    count = 8 + 200 * spec.lanes // spec.size
    prefixes = np.resize([spec.size - spec.lanes, 0, spec.lanes, spec.lanes], count)
    stimulus = Stimulus(varied(spec, {"prefix": prefixes}, count), fields={"prefix": prefixes})
    trace = drive(spec, stimulus)
    assert_equals_model(spec, stimulus, trace)
    cycles = trace.taken if spec.prefix == "remove" else trace.delivered
    assert cycles.max() - cycles[0, 0] + 1 == (spec.size + prefixes).sum() // spec.lanes


@pytest.mark.parametrize("engine", ["pipelined", "iterative"])
def test_silence_follows_full_scale(engine):
    spec = spec_of(f"size=8 width=8 scaling=block engine={engine}")
    wave = np.exp(2j * np.pi * np.arange(8) / 8 + 0.1j).view(float)
    square, silence = np.where(wave < 0, -128, 127).astype(float).view(complex), np.zeros(8)
    stimulus = Stimulus(np.array([square, silence, square, np.eye(8)[1]]))
    trace = drive(spec, stimulus)
    assert_equals_model(spec, stimulus, trace)
    assert trace.closing("exponent").tolist() == [spec.shift, 0, spec.shift, 0]


@pytest.mark.parametrize("options", ["prefix=none", slow("prefix=insert"), slow("prefix=remove")])
def test_the_least_size_follows_the_largest_and_keeps_the_rate(options):
    spec = spec_of(f"size=16 min_size=2 width=4 tag_width=8 {options}")
    sizes, pause = np.array([4, *[1] * 60, 4, 4, 1]), Core(spec).resizing
    fields = {"log2_size": sizes, "tag": np.arange(len(sizes))}
    fields |= {"prefix": 1} if spec.prefix != "none" else {}
    stimulus = Stimulus(varied(spec, fields, len(sizes)), fields=fields)
    trace = drive(spec, stimulus)
    assert_equals_model(spec, stimulus, trace)
    busier = trace.taken if spec.prefix == "remove" else trace.delivered
    assert set(np.diff(busier[2:61, 0])) == {2 + ("prefix" in fields)}
    # The first beat of a frame waits in a register, and the second comes as that moves on.
    assert trace.taken[1, 1] - trace.delivered[0].max() == pause


@pytest.mark.slow
def test_small_frames_wait_outside_a_stalled_core():
    """Its memory has room for more of them than it can keep tags for."""
    spec = spec_of("size=128 min_size=2 width=4 tag_width=8")
    fields = {"log2_size": 1, "tag": np.arange(200)}
    stimulus = Stimulus(varied(spec, fields, 200), fields=fields, ready=np.arange(1000) > 450)
    assert_equals_model(spec, stimulus, drive(spec, stimulus))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "size=16 scaling=block order=native target=ice40 prefix=remove",
        "size=64 scaling=block min_size=8 processors=2 radix=4",
        "size=64 min_size=16 processors=2 engine=iterative",
        "size=64 min_size=4 input_order=native radix=4",
        "size=48 input_order=native decimation=dit",
        "size=64 processors=2 input_order=native butterfly=bpe",
    ],
)
def test_what_only_long_frames_have(options, monkeypatch):
    """Their memory is not the one that takes up stalls, and their twiddles are computed."""
    monkeypatch.setattr(section, "LONGEST_ELASTIC", 8)
    for module in (coefficient_memory, twiddle_generator):
        monkeypatch.setattr(module, "SHORT", 8)
    spec = spec_of(f"width=4 index {options}")
    fields = settings(spec, 4, seed=1)
    stimulus = Stimulus(varied(spec, fields, 4), fields=fields, ready=[True, True, False])
    assert_equals_model(spec, stimulus, drive(spec, stimulus))


@pytest.mark.parametrize("width", [9, 20])
def test_the_meter_tells_each_bound_from_the_next_value(width):
    bounds = [fitting(width - 4, drop) for drop in range(-2, 6)]
    meter, top = PeakMeter(width, 1, bounds), 2 ** (width - 1)
    ends = np.add.outer(np.ravel(bounds), [-1, 0, 1]).clip(-top, top - 1).ravel()
    inputs = [(meter.x, ends[:, None] * 1j, 0), (meter.valid, [1], 0), (meter.last, [1], 0)]
    (beyond,) = simulate(meter, inputs, [meter.beyond], len(ends) + meter.latency)
    wanted = sum(((ends < b.least) | (ends > b.most)) << n for n, b in enumerate(bounds))
    assert beyond[meter.latency :].tolist() == wanted.tolist()
