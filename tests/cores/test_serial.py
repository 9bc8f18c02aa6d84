"""The serial engine: hardware against the model, and what it promises beyond right bins."""

from dataclasses import replace

import numpy as np
import pytest

from parafft import Core, Spec, SpecError, generate, parts, transform
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.chain.amd import amd_ports
from parafft.generators.export.verilog import to_verilog
from parafft.generators.fft.serial import serial_section
from parafft.generators.spec.description import make_plan
from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.serial import section
from parafft.sim.drivers.simulators import open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support import chains
from tests.support.accuracy import misses
from tests.support.cores import assert_equals_model, exercise, fft_plan, loss, noise, spec_of
from tests.systems.test_peripheral_tools import bench

FLOOR = "size=1024 mhz=50 target=ecp5"


def serial(options):
    return spec_of(f"engine=serial {options}")


def slow(options):
    return pytest.param(options, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        "size=16",
        "size=16 decimation=dit mhz=50 direction=inverse",
        "size=2 continuous width=5 internal_width=6",
        slow("size=8 width=12 internal_width=7 twiddle_width=6 shift=1 mhz=100"),
        "size=8 min_size=4 scaling=block prefix=insert index order=centered continuous mhz=30",
        "size=16 min_size=4 scaling=runtime prefix=insert index order=native input_order=native"
        " decimation=dit tag_width=3 width=6 target=ice40",
        slow("size=16 min_size=4 shift=1 prefix=remove input_order=centered target=xilinx"),
        slow("size=16 min_size=4 scaling=block decimation=dit direction=runtime target=ecp5"),
        slow("size=32 shift=0 out_width=24 width=18 continuous tag_width=2 mhz=125"),
    ],
)
def test_hardware_equals_the_model(options):
    with open_driver(spec := serial(options), "amaranth") as driver:
        exercise(spec, driver, seed=1)


@pytest.mark.parametrize(
    "options",
    [
        "size=8 decimation=dit mhz=24 width=6",
        "size=8 continuous scaling=block width=6",
        slow("size=16 mhz=12 min_size=4"),
        slow("size=16 decimation=dit continuous direction=runtime"),
    ],
)
def test_so_it_does_on_a_memory_with_one_port(options, monkeypatch):
    """Only large frames get such a memory by themselves."""
    spec, build = serial(f"target=ice40 {options}"), section.SerialSection
    two_ports = Core(spec).interval

    def on_one_port(*arguments, **keywords):
        return build(*arguments, **keywords | {"single_port": True})

    monkeypatch.setitem(serial_section.__globals__, "SerialSection", on_one_port)
    assert Core(spec).interval > two_ports
    with open_driver(spec, "amaranth") as driver:
        exercise(spec, driver, seed=2)


@pytest.mark.parametrize(
    "options",
    [
        "size=16 real min_size=8 index tag_width=2 width=6",
        slow("size=16 real scaling=block continuous width=8"),
        slow("size=16 real direction=inverse prefix=insert lanes=2 width=6"),
        slow("size=16 real window=hann hop=8 output=db continuous width=8 target=ice40"),
    ],
)
def test_so_it_does_for_real_samples(options):
    with open_driver(spec := serial(options), "amaranth") as driver:
        chains.exercise(spec, driver)


def test_a_continuous_core_takes_a_slow_steady_stream_without_a_pause():
    spec, pace = serial("size=16 continuous width=6 mhz=50"), 15
    frames = noise(spec, 4)
    stimulus = Stimulus(frames, gaps=np.full(frames.shape, pace - 1))
    with open_driver(spec, "amaranth") as driver:
        assert_equals_model(spec, stimulus, trace := driver(stimulus))
    assert set(np.diff(trace.begun)) == {pace * spec.size}


@pytest.mark.parametrize("engine", ["serial", "iterative"])
def test_a_small_weak_frame_may_start_with_a_pass_that_drops_two_bits(engine):
    narrow = "width=8 internal_width=6 twiddle_width=6"
    spec = spec_of(f"engine={engine} size=16 min_size=4 scaling=block {narrow}")
    assert fft_plan(spec).scaling.lifting.lifts[2] == 2
    stimulus = Stimulus(noise(spec, 2, 10)[:, :4], fields={"log2_size": np.full(2, 2)})
    with open_driver(spec, "amaranth") as driver:
        assert_equals_model(spec, stimulus, driver(stimulus))


@pytest.mark.parametrize("options", ["", "scaling=block", "decimation=dit scaling=runtime", "real"])
def test_the_bins_are_those_of_an_iterative_core(options):
    spec = serial(f"size=256 {options}")
    frames = noise(spec, 4).real if spec.real else noise(spec, 4)
    expected = transform(spec_of(f"size=256 engine=iterative {options}"), frames).bins
    for other in (spec, replace(spec, continuous=True, mhz=30)):
        np.testing.assert_array_equal(transform(other, frames).bins, expected)


@pytest.mark.parametrize(
    "options",
    [{}, {"order": "native", "min_size": 16}, {"input_order": "native", "min_size": 16}],
    ids=str,
)
def test_the_model_keeps_its_bounds_on_weak_signals_and_tones(options):
    assert not misses(Spec(size=1024, engine="serial", **options))


def test_its_native_order_is_bit_reversed():
    assert Core(serial("size=8 order=bit-reversed")).bins.ravel().tolist() == [
        0,
        4,
        2,
        6,
        1,
        5,
        3,
        7,
    ]


def test_a_frame_takes_little_more_than_four_cycles_a_butterfly():
    plain, continuous = (Core(serial(f"{FLOOR} {more}")) for more in ("", "continuous"))
    butterflies = 10 * 512
    assert plain.interval <= 25_000
    assert 4 * butterflies < continuous.interval < 4.05 * butterflies
    assert sum(isinstance(part, Multiplier) for part in continuous.everything()) == 1
    assert loss(plain.spec) < 1


def test_a_large_frame_goes_into_the_sprams_of_an_ice40():
    large, small = (Core(serial(f"size={size} target=ice40")).cost for size in (2048, 128))
    assert (large.sprams, small.sprams) == (1, 0)
    assert large.block_rams <= 6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 12}, "prime factor 3"),
        ({"processors": 2}, "a single processor"),
        ({"lanes": 2}, "one lane"),
        ({"lanes": 4, "real": True}, "one lane"),
        ({"split": True}, "nothing to split"),
        ({"butterfly": "bpe"}, "no BPEs"),
        ({"radix": 4}, "only a radix-2 butterfly"),
    ],
    ids=str,
)
def test_what_one_multiplier_cannot_do_is_refused(options, cause):
    with pytest.raises(SpecError, match=cause):
        Spec(**{"size": 16, "engine": "serial"} | options)


def test_it_is_no_processor_for_a_combination():
    with pytest.raises(SpecError, match="--engine iterative"):
        parts.Processor(serial("size=16"))


def test_amds_schedule_has_a_group_for_each_pass():
    spec = serial("size=16 ports=amd scaling=runtime")
    assert amd_ports(spec, make_plan(spec)).group == 1


def test_the_datasheet_and_the_diagram_name_it(tmp_path):
    generate(serial("size=16 real continuous"), tmp_path)
    assert "one real multiplier" in (tmp_path / "fft_datasheet.md").read_text()
    assert "serial radix 2" in (tmp_path / "fft_diagram.svg").read_text()


@pytest.mark.parametrize(
    "options",
    [
        "size=16 scaling=block continuous target=ecp5",
        "size=16 min_size=8 scaling=runtime prefix=insert index ports=amd aclken ovflo",
        slow("size=8 scaling=block ports=amd throttle=realtime order=bit-reversed target=xilinx"),
        slow("size=8 min_size=4 tag_width=3 target=ice40 ports=wishbone"),
        slow("size=16 real output=power ports=axi-lite"),
    ],
)
def test_the_generated_testbench_passes_in_icarus(options, tmp_path):
    assert "PASS" in bench(serial(options), tmp_path)


@pytest.mark.slow
def test_sprams_hold_a_frame_in_verilator():
    spec = serial("size=1024 target=ice40 mhz=24")
    assert Core(spec).cost.sprams
    with open_driver(spec, "verilator") as driver:
        exercise(spec, driver)


@pytest.mark.slow
def test_the_smallest_core_keeps_within_its_cells():
    spec = serial(FLOOR)
    area = measure(to_verilog(spec), spec.name, DEVICES["ecp5-85k"], seeds=0).area
    assert area.luts <= 780 and area.flip_flops <= 550, area
    assert (area.dsps, area.block_rams) == (1, 4)
