"""`synth`, `explore` and `build` on AMD's 7 series, where there is an area and no clock rate."""

import json

import pytest

from parafft.boards.synth.flow import area_of, other_luts
from parafft.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        assert main(arguments.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_cells_are_counted_by_the_luts_and_blocks_that_they_take():
    cells = dict(LUT1=1, LUT6=2, INV=4, SRL16E=8, RAM32M=3, FDRE=5, FDSE=1, RAMB18E1=1, RAMB36E1=2)
    area = area_of(cells | dict(CARRY4=9, DSP48E1=7))
    assert (area.luts, area.flip_flops, area.dsps, area.block_rams) == (3, 6, 7, 5)
    assert other_luts(cells) == dict(inverters=4, shift_registers=8, lut_rams=12)


@pytest.mark.slow
def test_synth_gives_the_area_alone(run):
    arguments = "synth --size 16 --radix 4 --width 8 --device xc7a35t"
    figures = json.loads(run(f"{arguments} --json"))
    assert (figures["spec"]["target"], figures["dsps"], figures["mhz"]) == ("xilinx", 3, None)
    assert figures["luts"] > figures["lut_rams"] > 0
    summary = run(arguments)
    assert "Vivado" in summary and "MHz" not in summary


def test_explore_counts_samples_by_the_cycle_or_at_your_clock(run):
    arguments = "explore --size 16 --engine pipelined --optimize luts --device xc7z010"
    table = run(f"{arguments} --processors 2")
    assert "Samples a cycle" in table and "Vivado" in table and "MHz" not in table
    assert table.splitlines()[1].split()[1] == "2"
    best, *_ = json.loads(run(f"{arguments} --rate 300M --mhz 200 --json"))
    assert (best["msps"], best["mhz"], best["interval"]) == (400, 200, 8)
    assert "--target xilinx" in best["command"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("build --board ulx3s-85f --target xilinx", "AMD's 7 series"),
        ("synth --device ecp5-25k --target xilinx", "AMD's 7 series"),
        ("synth --device xc7a35t --target ecp5", "--target xilinx"),
        ("synth --device xc7a35t --seeds 1", "Vivado"),
        ("synth --device xc7a35t --critical-path", "Vivado"),
        ("synth --device xc7a35t --speed-grade 7", "Vivado"),
        ("explore --device xc7a35t --rate 100M", "--mhz 200"),
        ("explore --device xc7a35t --mhz 0", "Give a positive number, in MHz"),
    ],
)
def test_what_needs_another_family_is_refused(run, arguments, cause):
    assert cause in run(f"{arguments} --size 16", status=2)
