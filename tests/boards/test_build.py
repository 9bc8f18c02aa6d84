"""`parafft build`, and the iCEBreaker's netlist and bitstream in simulation."""

import contextlib
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from parafft import transform
from parafft.boards.bitstream.bitstream import Bitstream, TimingError, Toolchain
from parafft.boards.bitstream.catalog import BOARDS, FAST_BAUD
from parafft.boards.gateware.design import Design
from parafft.boards.link.host import connect
from parafft.boards.synth.devices import Area
from parafft.cli import main
from parafft.generators.core.core import Core
from parafft.generators.export.manifest import load_spec
from parafft.generators.spec.description import resolved
from parafft.generators.spec.spec import Spec
from parafft.generators.support.errors import InputError
from parafft.hdl.base.internals import mark_used
from parafft.sim.drivers.board import compile_board, power_up
from parafft.sim.run.port import BoardBackend
from tests.support import ice40_chip

#: The part, then the pins of the crystal, rx, tx and the LED.
PINS = {
    "icebreaker": "--up5k 35 6 9 37",
    "icesugar": "--up5k 35 4 6 41",
    **{f"ulx3s-{size}f": f"--{size}k G2 M1 L4 B2" for size in (12, 25, 45, 85)},
    "icesugar-pro": "--25k P6 A9 B9 A12",
    **{f"ecpix5-{size}f": f"--um5g-{size}k K23 R26 R24 R21" for size in (45, 85)},
}


@pytest.mark.parametrize("name", BOARDS)
def test_each_board_gets_its_part_and_its_pins(name):
    board = BOARDS[name]
    toolchain = Toolchain(board, None)
    core = Core(board.spec({"size": 4}))
    files = toolchain.prepare(Design(core, 0, link_hz=toolchain.crystal_hz, baud=board.baud))
    constraints = files.get("netlist.pcf") or files["netlist.lpf"]
    part, *pins = PINS[name].split()
    assert re.findall(r'(?:set_io \S+ |SITE ")(\w+)', constraints) == pins
    assert part in json.loads(files["build_netlist.json"])["commands"][1]
    assert toolchain.crystal_hz / round(toolchain.crystal_hz / board.baud) == pytest.approx(
        board.baud, rel=0.002
    )


@pytest.mark.parametrize(
    ("name", "asked", "grade", "most"),
    [("ulx3s-25f", None, "6", 212), ("ulx3s-25f", 7, "7", 254), ("ecpix5-45f", None, "8", 271)],
)
def test_a_board_is_timed_and_limited_at_its_speed_grade(name, asked, grade, most):
    board = BOARDS[name].graded(asked)
    toolchain = Toolchain(board, most)
    design = Design(Core(board.spec({"size": 2})), 0, link_hz=toolchain.crystal_hz, baud=board.baud)
    router = json.loads(toolchain.prepare(design)["build_netlist.json"])["commands"][1]
    assert router[router.index("--speed") + 1] == grade
    with pytest.raises(InputError, match=f"to {most}. .* block RAMs' limit"):
        Toolchain(board, most + 1)


@pytest.mark.parametrize(
    ("arguments", "mhz", "rating"),
    [
        ("", 170, "170 MHz: an estimate"),
        ("--speed-grade 7", 195, "195 MHz: an estimate"),
        ("--speed-grade 8", 225, "225 MHz: Lattice's figure"),
        ("--mhz 200", 200, "170 MHz: an estimate"),
    ],
)
def test_the_clock_passes_the_rating_only_when_asked(
    monkeypatch, tmp_path, capsys, arguments, mhz, rating
):
    def routed_far_faster(toolchain, design, folder):
        mark_used(design)
        return Bitstream(b"", toolchain._goal.mhz, 300, Area(0, 0, 0, 0))

    monkeypatch.setattr(Toolchain, "run", routed_far_faster)
    command = f"build --board ulx3s-25f --size 2 {arguments}".split()
    assert main([*command, "-o", str(tmp_path)]) == 0
    report = capsys.readouterr().out
    built, _ = clocks(report)
    assert 0.98 * mhz <= built <= mhz and rating in report
    assert ("The clock is above it" in report) == ("--mhz" in arguments)


def test_a_design_is_built_for_the_boards_family(monkeypatch, tmp_path, capsys):
    def routed(toolchain, design, folder):
        mark_used(design)
        assert design.nameplate.spec.target == "ice40"
        return Bitstream(b"", 40, 300, Area(0, 0, 0, 0))

    monkeypatch.setattr(Toolchain, "run", routed)
    monkeypatch.chdir(tmp_path)
    design = '[[stage]]\nkind = "overlap"\nsize = 4\nhop = 1\n[[stage]]\nkind = "fft"\n'
    (tmp_path / "design.toml").write_text(design)
    assert main(["build", "--board", "icebreaker", "--spec", "design.toml"]) == 0
    report = capsys.readouterr().out
    assert "a chain of overlap hop 1, FFT 4 points" in report
    assert "10.0 MS/s, a frame every 4 cycles" in report
    assert load_spec(tmp_path / "build/icebreaker.json").target == "ice40"


def test_a_grade_that_a_boards_fpga_is_not_made_in_is_refused():
    with pytest.raises(InputError, match="LFE5UM5G-45F has only speed grade 8"):
        BOARDS["ecpix5-45f"].graded(6)


@pytest.mark.parametrize(("reached", "met"), [(49.1, False), (49.3, True)])
def test_an_ice40_keeps_a_fortieth_for_jitter(monkeypatch, tmp_path, reached, met):
    clocks = {"core": (48, reached), "link": (12, 60)}
    report = {"fmax": {n: {"constraint": c, "achieved": a} for n, (c, a) in clocks.items()}}
    monkeypatch.setattr("parafft.boards.synth.flow.place_and_route", lambda *_: report)
    with contextlib.nullcontext() if met else pytest.raises(TimingError):
        Toolchain(BOARDS["icebreaker"], 48)._close_timing(["netlist.asc"], tmp_path, None)


def test_options_change_the_default_core_unless_they_have_a_size():
    board = BOARDS["icebreaker"]
    assert board.spec({"order": "centered"}) == Spec(**board.core, order="centered", target="ice40")
    assert board.spec({"size": 64}) == Spec(size=64, target="ice40")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--target ecp5", "The nearest is --target ice40"),
        ("--target generic", "The nearest is --target ice40"),
        ("--mhz 49", "outside 16.125 to 48"),
        ("--mhz 5", "outside 16.125 to 48"),
        ("--mhz nan", "outside"),
        ("--mhz 0.049GHz", "--mhz 49 is outside"),
        ("--mhz 49MHz", "--mhz 49 is outside"),
        ("--speed-grade 7", "has no speed grades"),
        ("--size 1022", "The nearest is --size 1024"),
        ("--size 4096 --output power --accumulate 1048576", "Make the sum 2 times shorter"),
        ("-o taken", "is not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    assert main(["build", "--board", "icebreaker", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.fixture
def refusal(tmp_path, capsys):
    """Runs a build that must fail and leave an earlier one as it was, and returns its message."""

    def refused(board, *arguments):
        earlier = tmp_path / BOARDS[board].bitstream
        earlier.write_bytes(b"earlier")
        assert main(["build", "--board", board, *arguments, "-o", str(tmp_path)]) == 1
        assert (list(tmp_path.iterdir()), earlier.read_bytes()) == ([earlier], b"earlier")
        return capsys.readouterr().err

    return refused


@pytest.mark.parametrize(
    ("arguments", "shortage", "advice"),
    [
        (
            "ulx3s-25f --processors 8",
            r"\d+ DSPs, of 28",
            "--size 1024 (--processors [24] )?--target",
        ),
        ("icebreaker --size 16384", "block RAMs, of 30", "--size 16384 --engine serial"),
    ],
)
def test_a_core_that_cannot_fit_is_refused_before_synthesis(refusal, arguments, shortage, advice):
    message = refusal(*arguments.split())
    assert re.search(f"{shortage}.*\n.*fits: {advice}", message)
    assert "Synthesizing" not in message


def test_a_chain_that_cannot_fit_is_told_what_to_change(refusal, tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "wide.toml"
    path.write_text('[input]\nlanes = 8\nsize = 256\n[[stage]]\nkind = "fft"\n')
    message = refusal("ulx3s-25f", "--spec", str(path))
    assert re.search(r"DSPs, of 28.*\n.*fits: the same design with lanes = [124] under", message)


@pytest.mark.slow
def test_a_design_that_turns_out_too_large_gives_no_bitstream(refusal, monkeypatch):
    board = BOARDS["icebreaker"]
    device = replace(board.device, capacity=replace(board.device.capacity, flip_flops=300))
    monkeypatch.setitem(BOARDS, board.name, replace(board, device=device))
    assert re.search(r"flip-flops, of 300.\n.*fits: --size", refusal(board.name, "--size", "2"))


@pytest.mark.slow
def test_a_design_that_misses_timing_gives_no_bitstream(refusal, monkeypatch):
    board = BOARDS["icebreaker"]
    device = replace(board.device, family=replace(board.device.family, jitter=0.5))
    monkeypatch.setitem(BOARDS, board.name, replace(board, device=device))
    message = refusal("icebreaker", "--size", "2", "--mhz", "48")
    found = re.search(r"misses timing at 48.0 MHz: it reaches (\S+) .* Try --mhz (\S+),", message)
    assert float(found[2]) == pytest.approx(float(found[1]), rel=0.03)


def clocks(report):
    """The PLL's rate, and nextpnr's limit."""
    return map(
        float, re.search(r"([\d.]+) MHz; timing is met \(nextpnr: ([\d.]+)", report).groups()
    )


@pytest.fixture(scope="module")
def icebreaker(tmp_path_factory):
    """The report, the netlist and the bitstream of the default core."""
    folder, run, kept = tmp_path_factory.mktemp("my bitstream é"), Toolchain.run, []

    def keeping_the_netlist(toolchain, design, scratch):
        bitstream = run(toolchain, design, scratch)
        kept.append((scratch / "netlist.json").read_bytes())
        return bitstream

    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as report:
        patch.setattr(Toolchain, "run", keeping_the_netlist)
        assert main(["build", "--board", "icebreaker", "-o", str(folder)]) == 0
    return report.getvalue(), kept[0], (folder / "icebreaker.bin").read_bytes()


def check_on_the_simulated_board(verilog, core_hz):
    with power_up(compile_board(verilog), core_hz=core_hz) as board:
        with connect(board.device, [FAST_BAUD], board.clock) as host:
            backend = BoardBackend(host, "the simulated board", lambda step: None)
            assert (host.core.board, board.led) == ("icebreaker", True)
            assert backend.spec == resolved(BOARDS["icebreaker"].spec({}))
            assert backend.timing.interval == host.core.interval
            parts = np.random.default_rng(5).integers(-(2**15), 2**15, (1, 2 * backend.spec.size))
            frames = parts.astype(float).view(complex)
            expected = transform(backend.spec, frames).bins
            assert np.array_equal(next(backend.run([(frames, {})])).bins, expected)
            assert host.repeats == 0


@pytest.mark.slow
def test_the_icebreakers_netlist_passes_the_self_test_and_equals_the_model(icebreaker):
    report, netlist, _ = icebreaker
    mhz, limit = clocks(report)
    assert 36 <= mhz <= min(48, 0.975 * limit + 0.1)  # The report rounds both to 0.1.
    check_on_the_simulated_board(ice40_chip.from_netlist(netlist), 1e6 * mhz)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:invalid escape sequence")  # In IceStorm's own module.
def test_the_icebreakers_bitstream_passes_the_self_test_and_equals_the_model(icebreaker):
    report, _, bitstream = icebreaker
    verilog, (mhz, _) = ice40_chip.from_bitstream(bitstream), clocks(report)
    assert ice40_chip.pll_mhz(verilog) == pytest.approx(mhz, abs=0.06)
    assert f"{verilog.count('SB_MAC16 #(')} of 8 DSPs" in report
    check_on_the_simulated_board(verilog, 1e6 * mhz)


@pytest.mark.slow
def test_an_ecp5_board_builds_with_timing_met(tmp_path, capsys):
    assert main(["build", "--board", "ulx3s-25f", "--size", "64", "-o", str(tmp_path)]) == 0
    mhz, limit = clocks(capsys.readouterr().out)
    assert 0.97 * min(170, 0.98 * limit) <= mhz <= min(170, limit)
    assert mhz >= 150
    assert b"LFE5U-25F-6CABGA381" in (tmp_path / "ulx3s-25f.bit").read_bytes()[:100]
    assert load_spec(tmp_path / "ulx3s-25f.json") == resolved(Spec(size=64, target="ecp5"))
