"""Sources in the options, the refusals, the generated files and the commands."""

import json
import subprocess
from dataclasses import replace

import pytest
from click.testing import CliRunner

from parafft import Chain, Core, Spec, SpecError, StreamFormat, generate, stages
from parafft.boards.explore.explore import explore
from parafft.boards.explore.spaces import FlagSpace
from parafft.boards.synth.devices import DEVICES
from parafft.cli import cli
from parafft.generators.core.fed import fed
from parafft.generators.export.manifest import load_spec
from parafft.generators.spec.description import resolved, source_of
from parafft.generators.support.advice import Refusal
from parafft.generators.support.errors import CheckError
from tests.cli.commands import parse

from .modules import pinout

ADC = {"source": "adc", "mhz": 100, "sample_rate": 50e6}
PDM = {"source": "pdm", "mhz": 48}


@pytest.mark.parametrize(
    ("options", "cause", "first_way"),
    [
        (ADC | {"engine": "iterative"}, "keeps up with", {"engine": "pipelined"}),
        (ADC | {"hop": 16}, "sample rate of 24.97 MHz, and not with 50 MHz", {"hop": 64}),
        (ADC | {"sample_rate": 1e8}, "99.9 MHz", {"processors": 2, "lanes": 2}),
        (ADC | {"ports": "amd"}, "input stream", {"ports": "axi-stream"}),
        (ADC | {"direction": "runtime"}, "field inverse", {"direction": "forward"}),
        (ADC | {"min_size": 16}, "field log2_size", {"min_size": None}),
        (ADC | {"scaling": "runtime"}, "field shift", {"scaling": "fixed"}),
        (ADC | {"prefix": "insert"}, "field prefix", {"prefix": "none"}),
        (ADC | {"tag_width": 2}, "field tag", {"tag_width": 0}),
        (ADC | {"processors": 2, "split": True}, "one chip", {"split": False}),
        (PDM | {"direction": "inverse"}, "takes bins", {"direction": "forward"}),
        (PDM | {"channels": 2}, "one channel", {"channels": 1}),
        (PDM | {"source": "i2s", "channels": 3}, "two channels at most", {"channels": 2}),
        (PDM | {"processors": 2}, "one sample at a time", {"lanes": 1}),
        (PDM | {"sample_rate": 1e6}, "microphone's clock", {"sample_rate": 96e3}),
        (PDM | {"mhz": 1}, "too slow for a PDM", {"mhz": 24.576}),
        (PDM | {"source": "i2s", "mhz": 8}, "256 times", {"mhz": 12.288}),
        (PDM | {"adc_format": "offset"}, "of --source adc", {"adc_format": "twos"}),
        ({"source": "sweep", "mhz": 1, "sample_rate": 3e6}, "not with 3 MHz", {"mhz": 3}),
    ],
)
def test_a_refusal_names_its_cause_and_ways_that_can_be_built(options, cause, first_way):
    with pytest.raises(Refusal, match=cause) as raised:
        Spec(size=64, **options)
    assert raised.value.ways[0] == first_way
    for way in raised.value.ways:
        source_of(Spec(size=64, **options | way))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": "spdif"}, "--source cannot be 'spdif'"),
        ({"source": "adc"}, "needs the converter's rate"),
        ({"mhz": 0}, "--mhz 0 is outside .* a positive number"),
        ({"mhz": 48e6}, "in MHz"),
        ({"mhz": True}, "--mhz takes a number"),
        ({"sample_rate": float("nan")}, "--sample-rate nan is outside"),
        ({"sample_rate": 10**400}, "is outside 1e-09 to 1e.15"),
        ({"sample_rate": "fast"}, "'fast' is not a rate"),
    ],
)
def test_a_bad_value_is_named(options, cause):
    with pytest.raises(SpecError, match=cause):
        Spec(size=64, **options)


def test_a_chain_is_refused_in_the_words_of_a_design():
    with pytest.raises(SpecError, match=r"gives real samples\. The nearest is real = true"):
        Chain(StreamFormat(), stages.Fft(size=8), **PDM)
    summed = stages.Fft(size=8), stages.Power(), stages.Accumulator(frames=4, runtime=True)
    with pytest.raises(SpecError, match="runtime = false"):
        Chain(StreamFormat(), *summed, **ADC)

    class Remembering(stages.Stage, abstract=True):
        kind, has_history = "remembering", True

    with pytest.raises(SpecError, match="has a history but no cut"):
        Chain(StreamFormat(size=8), Remembering(), **ADC)


def test_the_clock_rate_may_stay_open_until_the_hardware_is_made():
    spec = Spec(size=8, source="pdm")
    assert (spec.real, spec.lanes) == (True, 1)
    with pytest.raises(SpecError, match="needs the core's clock rate"):
        fed(Core(spec))
    assert source_of(replace(spec, mhz=48)).rate == 48e3


@pytest.mark.parametrize(
    ("source", "mhz", "asked", "made", "pin_clock"),
    [
        ("i2s", 48, "48k", 46_875, 3e6),
        ("i2s", 49.152, "48k", 48_000, 3.072e6),
        ("pdm", 12, "48k", 48_000, 2.4e6),
        ("pdm", 48, "16k", 16_000, 1.6e6),
        ("sweep", 1, "48k", 1e6 / 21, None),
    ],
)
def test_the_plan_has_the_rate_that_the_dividers_make(source, mhz, asked, made, pin_clock):
    plan = source_of(Spec(size=8, source=source, mhz=mhz, sample_rate=asked))
    assert (plan.rate, plan.pin_clock) == pytest.approx((made, pin_clock))


def test_a_design_file_has_rates_as_text_and_flags_change_them(tmp_path):
    design = tmp_path / "design.toml"
    design.write_text(
        'source = "i2s"\nmhz = "24.576 MHz"\nsample_rate = "48k"\n'
        '[input]\nreal = true\n[[stage]]\nkind = "fft"\nsize = 8\n'
    )
    assert source_of(parse(["--spec", str(design)])).divider == 8
    assert source_of(parse(["--spec", str(design), "--sample-rate", "16k"])).divider == 24
    with pytest.raises(SpecError, match=r"The nearest is --mhz 12\.288"):
        parse(["--spec", str(design), "--mhz", "5"])


def test_the_generated_files_describe_the_source(tmp_path):
    spec = Spec(size=4, width=8, source="i2s", mhz=48, channels=2)
    generate(spec, tmp_path)
    verilog, manifest = (tmp_path / "fft.v").read_text(), tmp_path / "fft.json"
    ports = pinout(verilog, "fft")
    assert [name for name in ports if not name.startswith("m_axis")] == [
        *("clk", "rst", "i2s_sck", "i2s_ws", "i2s_sd")
    ]
    facts = json.loads(manifest.read_text())
    assert facts["source"]["sample_rate"] == 46_875
    assert facts["fields"] == {
        "m_axis_tuser": {
            **{"overflow": [0, 1], "misframed": [1, 1], "channel": [2, 1], "overrun": [3, 1]}
        }
    }
    assert load_spec(manifest) == resolved(spec)
    datasheet = (tmp_path / "fft_datasheet.md").read_text()
    assert "46875 Hz on each channel, where 48000 Hz was asked for" in datasheet
    for text in (datasheet, verilog.partition("*/")[0]):
        assert "m_axis_tuser[3]" in text
        assert "Low for the left slot" in text


def test_a_pdm_front_end_takes_no_dsp_and_few_block_rams():
    top = fed(core := Core(Spec(size=64, target="ice40", **PDM)))
    assert top.cost.dsps == core.cost.dsps
    assert 0 < top.cost.luts - core.cost.luts < 900
    assert top.cost.block_rams - core.cost.block_rams <= 2


@pytest.mark.parametrize(
    "options",
    [
        ADC | {"channels": 2, "adc_format": "offset", "sample_rate": 31e6, "aresetn": True},
        {"source": "i2s", "mhz": 12, "output": "db", "accumulate": 3},
        {"source": "pdm", "mhz": 12, "target": "ice40"},
        {"source": "sweep", "mhz": 0.1, "hop": 4},
    ],
    ids=lambda options: options["source"],
)
def test_the_testbench_passes_in_icarus_and_finds_a_wrong_bin(options, tmp_path):
    def bench():
        command = "iverilog -o bench.vvp fft_tb.v fft.v && vvp bench.vvp"
        return subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)

    generate(Spec(size=8, width=10, **options), tmp_path)
    assert "PASS" in bench().stdout
    vectors = (tmp_path / "fft_tb.hex").read_text().rstrip()
    (tmp_path / "fft_tb.hex").write_text(f"{vectors[:-1]}{int(vectors[-1], 16) ^ 1:x}\n")
    assert "FAIL: frame" in bench().stdout


@pytest.mark.parametrize(
    "simulator", ["amaranth", pytest.param("verilator", marks=pytest.mark.slow)]
)
def test_run_plays_a_signal_through_the_microphone(simulator):
    line = f"run chirp --size 8 --source pdm --mhz 12 --frames 9 --simulator {simulator}"
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert "pdm at 48 kHz, with pdm_clk at 2.4 MHz" in result.output
    assert "72 samples at 48 kS/s" in result.output
    assert "equals the model bit for bit" in result.output
    assert ("a frame every 2,000 cycles" in result.output) == (simulator == "verilator")


@pytest.mark.slow
def test_explore_lists_only_cores_that_keep_up_at_a_clock_that_they_reach():
    options = {"size": 4, "width": 4, "target": "ecp5", **ADC, "sample_rate": 90e6}
    best = explore(FlagSpace(options | {"mhz": 100}), DEVICES["ecp5-25k"], 0).best
    assert {core.spec.engine for core in best} == {"pipelined"}
    assert all(core.area.luts > Core(core.spec).cost.luts for core in best)
    with pytest.raises(CheckError, match="expected to reach --mhz 400"):
        explore(FlagSpace(options | {"mhz": 400}), DEVICES["ecp5-25k"], 0)
