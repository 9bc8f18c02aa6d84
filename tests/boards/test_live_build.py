"""`parafft build` with a source: its pins, its clock, its report, and a user's own board."""

import json
import re
from pathlib import Path

import pytest

from parafft import Spec
from parafft.boards.bitstream.bitstream import Bitstream, Toolchain
from parafft.boards.bitstream.build import build as build_bitstream
from parafft.boards.bitstream.catalog import BOARDS
from parafft.boards.bitstream.clock import clocked
from parafft.boards.bitstream.link_load import link_load
from parafft.boards.synth.devices import Area
from parafft.cli import main
from parafft.generators.export.manifest import load_spec
from parafft.generators.spec.description import source_of

PDM = "--board icebreaker --source pdm --size 4"
WIRED = f"{PDM} --pins clk=pmod_0:1,data=pmod_0:2"
ADC = "--source adc --real --width 4 --size 4"
ICE_ADC = f"--board icebreaker {ADC} --pins clk=4,data=2,47,45,3"
ECP_PINS = "--pins clk=gpio_0:12+,data=gpio_0:0+,gpio_0:0-,gpio_0:1+,gpio_0:1-"
OWN = """
from pathlib import Path
from amaranth.build import *
from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform

UART = Resource("uart", 0, Subsignal("rx", Pins("6", dir="i")), Subsignal("tx", Pins("9", dir="o")))

class Mine(LatticeICE40Platform):
    device, package, default_clk = "iCE40UP5K", "SG48", "osc"
    resources = [Resource("osc", 0, Pins("20", dir="i"), Clock(16e6)), UART]
    connectors = [Connector("j", 1, "2 3 4")]

class Programmed(Mine):
    def toolchain_program(self, products, name):
        Path("loaded").write_bytes(products.get(f"{name}.bin"))

class Large(LatticeECP5Platform):
    device, package, speed, default_clk = "LFE5U-45F", "BG256", "7", "osc"
    resources, connectors = [Resource("osc", 0, Pins("P6", dir="i"), Clock(10.5e6)), UART], []

class Mute(Mine):
    resources = Mine.resources[:1]

class Ringing(Mine):
    default_clk = "SB_HFOSC"

class Small(Mine):
    device = "iCE40HX1K"
"""


@pytest.fixture
def build(tmp_path, monkeypatch, capsys):
    """Builds short of the tools, and returns what was printed. `build.files` are Amaranth's."""

    def prepared(toolchain, design, folder):
        run.files = toolchain.prepare(design)
        return Bitstream(bytes.fromhex("7eaa997e"), toolchain._goal.mhz, 300, Area(0, 0, 0, 0))

    def run(line, status=0):
        run.files = None
        assert main(["build", *line.split()]) == status
        if status:
            assert run.files is None and not Path("build").exists()
        return "".join(capsys.readouterr())

    monkeypatch.setattr(Toolchain, "run", prepared)
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN)
    return run


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (PDM, "needs a pin for clk and data, as in --pins clk=pmod_0:1,data=pmod_0:2."),
        (f"{PDM} --pins clk=pmod_0:5,data=pmod_0:2", "no pin pmod_0:5. pmod_0 has 1, 2, 3, 4, 7"),
        (f"{PDM} --pins clk=pmod_7:1,data=pmod_0:2", "connectors are pmod_0, pmod_1, pmod_2"),
        (f"{PDM} --pins clk=pmod_0:1,data=4", "Pin 4 cannot be data: it is taken by clk"),
        (f"{PDM} --pins clk=9,data=4", "taken by the serial link"),
        (f"{PDM} --pins clk=35,data=4", "taken by the clock"),
        (f"{PDM} --pins clk=16,data=4", "taken by the board's spi_flash"),
        (f"{PDM} --pins sck=2,data=4", "has no sck. It has clk, data"),
        (f"{PDM} --pins clk=2,clk=4", "gives clk twice"),
        (f"{PDM} --pins 2,4", "takes SIGNAL=PIN"),
        (f"{ICE_ADC},48 --sample-rate 1M", "gives 5 for data, which takes 4"),
        ("--board icebreaker --source sweep --pins clk=4", "has no pins"),
        ("--board icebreaker --pins clk=4", "has no pins"),
        (f"{ICE_ADC} --sample-rate 100M", "fastest clock is 48 MHz.* keeps up with"),
        (f"{WIRED} --mhz 60", "outside 16.125 to 48"),
        (f"{WIRED} --ports wishbone", "serial link in the place of --ports wishbone"),
        ("--board own.py:Nope", "no Amaranth platform Nope. It has Mine, "),
        ("--board other.py:Mine", "other.py, which does not exist"),
        ("--board own.py", "FILE.py:Class"),
        ("--board own.py:Mute", "no resource uart"),
        ("--board own.py:Ringing", "too inexact"),
        ("--board own.py:Small", "has iCE40HX1K"),
        ("--board own.py:Large --source pdm --pins clk=A1,data=A2", "has no Connector"),
    ],
)
def test_bad_input_is_refused_before_any_tool_runs(build, line, cause):
    assert re.search(cause, build(line, 2))


def test_a_fault_in_a_users_file_is_named_with_its_line(build):
    Path("own.py").write_text("\n1 / 0\n")
    assert "own.py fails with ZeroDivisionError on line 2" in build("--board own.py:Mine", 2)


@pytest.mark.slow
def test_a_chain_that_cannot_fit_is_refused_before_any_tool_runs(build):
    message = build(f"{WIRED} --size 4096 --engine iterative", 1)
    assert re.search(r"does not fit the icebreaker.* block RAMs, of 30", message)


@pytest.mark.slow
def test_a_clock_that_the_pll_rounds_down_too_far_gets_advice_that_works(build):
    line = f"--board ulx3s-25f {ADC} --sample-rate 100M {ECP_PINS}"
    mhz = re.search(r"gives 100 MHz.* Try --mhz (\S+)\.", build(f"{line} --mhz 100.2", 2))[1]
    assert "adc at 100 MHz" in build(f"{line} --mhz {mhz}")
    constraints = build.files["netlist.lpf"]
    sites = dict(re.findall(r'COMP "parafft_(\S+?)" SITE "(\w+)"', constraints))
    data = [sites[f"adc_data_0__io[{bit}]"] for bit in range(4)]
    assert (sites["adc_clk_0__io"], data) == ("G3", ["B11", "C11", "A10", "A11"])
    assert re.search(r'FREQUENCY PORT "parafft_adc_clk_0__io" 100000000', constraints)


@pytest.mark.slow
def test_a_microphone_is_planned_for_the_plls_real_rate(build):
    report = build(f"{WIRED} --mhz 20")
    assert re.findall(r"set_io parafft_pdm_(\w+?)_0__io (\d+)", build.files["netlist.pcf"]) == [
        ("clk", "4"),
        ("data", "2"),
    ]
    built = load_spec(Path("build/icebreaker.json"))
    assert built.mhz == 12 * 53 / 32
    assert f"pdm at {source_of(built).rate / 1e3:.6g} kHz" in report


@pytest.mark.parametrize("board", ["icebreaker", "ulx3s-25f"])
@pytest.mark.parametrize("source", ["i2s", "pdm"])
def test_audio_gets_a_slow_clock_and_nearly_its_rate(board, source):
    spec = clocked(Spec(size=16, source=source, sample_rate=48e3), BOARDS[board])
    assert spec.mhz < 20 and source_of(spec).rate == pytest.approx(48e3, rel=0.005)


def test_a_core_for_a_slow_clock_gets_no_faster_one(build):
    report = build_bitstream(BOARDS["icebreaker"], Spec(size=2, target="ice40", mhz=24), Path())
    assert "24.0 MHz; timing is met" in report


def test_the_advised_sum_is_the_shortest_that_loses_none():
    def results(**options):
        spec = Spec(size=64, source="adc", sample_rate=1e6, mhz=20, **options)
        return link_load(spec, 1_000_000)[1]

    frames = int(re.search(r"drops about 9\d.* --output db --accumulate (\d+) ", results())[1])
    assert "the link loses none" in results(output="db", accumulate=frames)
    assert "may drop some" in results(output="db", accumulate=frames - 1)


def test_a_users_ice40_gets_a_pll_that_its_clock_pin_can_reach(build):
    report = build("--board own.py:Mine --source i2s --size 4 --pins sck=j_1:1,ws=j_1:2,sd=j_1:3")
    assert "at 1,000,000 baud" in report and "SB_PLL40_CORE" in build.files["netlist.il"]
    pins = re.findall(r"set_io \S+ (\d+)", build.files["netlist.pcf"])
    assert pins == ["20", "6", "9", "2", "3", "4"]


@pytest.mark.slow
def test_a_users_ecp5_keeps_its_part_and_gets_a_baud_rate_that_its_clock_makes(build):
    report = build("--board own.py:Large --source sweep --size 4")
    assert "at 115,200 baud" in report and "LFE5U-45F, speed grade 7" in report
    router = json.loads(build.files["build_netlist.json"])["commands"][1]
    assert {"--45k", "CABGA256", "7"} <= set(router)


@pytest.mark.slow
def test_a_users_platform_loads_its_own_bitstream(build, capsys):
    build("--board own.py:Programmed --size 2")
    assert main(["flash", "--board", "own.py:Programmed"]) == 0
    assert Path("loaded").read_bytes() == Path("build/Programmed.bin").read_bytes()
    assert main(["flash", "--board", "own.py:Mine", "build/Programmed.bin"]) == 2
    assert "has no toolchain_program" in capsys.readouterr().err
