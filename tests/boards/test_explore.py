"""`parafft explore`, and the estimates behind it."""

import itertools
import json
import shlex
import socket
from dataclasses import replace
from pathlib import Path
from statistics import median

import pytest
from distributed import LocalCluster

from benchmarks.designs import DESIGNS
from parafft import Core
from parafft.boards.explore.candidates import estimate
from parafft.boards.explore.spaces import FlagSpace
from parafft.boards.explore.tradeoff import Point, chart
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.figures import measure_core
from parafft.cli import main
from parafft.generators.export.manifest import to_json
from tests.support.cores import spec_of

TINY = "--size 4 --width 4 --engine pipelined --processors 1 --device ecp5-25k"


@pytest.fixture
def explore(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        assert main(["explore", *arguments.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_it_lists_cores_that_meet_the_need_with_their_commands(explore, tmp_path):
    cores = json.loads(explore("--size 1024 --device ecp5-25k --rate 400e6 --json"))
    assert len(cores) > 1
    assert all(core["estimated"] and core["msps"] >= 400 and core["dsps"] <= 28 for core in cores)
    assert (tmp_path / "build/explore.png").read_bytes().startswith(b"\x89PNG")
    assert main([*shlex.split(cores[0]["command"])[1:], "-o", "best"]) == 0
    made = json.loads((tmp_path / "best/fft.json").read_text())
    assert (made["latency"], made["interval"]) == (cores[0]["latency"], cores[0]["interval"])


def test_it_passes_the_rating_only_for_a_rate_that_nothing_else_reaches(explore):
    need = "--size 16 --width 8 --engine pipelined --device ecp5-25k --rate 200M"
    best, *_ = json.loads(explore(f"{need} --json"))
    assert best["mhz"] <= 170 and best["msps"] >= 200 and not best["above_rating"]
    best, *_ = json.loads(explore(f"{need} --processors 1 --json"))
    assert 200 <= best["mhz"] <= 212 and best["above_rating"]
    assert "No core reaches the rate within 170 MHz" in explore(f"{need} --processors 1")
    assert "an estimated 170.0" in explore(f"{need} --processors 1 --rate 300M", 1)


def test_a_modest_need_gets_the_serial_engine_at_a_low_clock_and_marked_estimates(explore):
    first, command = explore("--size 256 --device ecp5-25k --rate 1MS/s").splitlines()[1:3]
    assert "--engine serial" in command and "--mhz " in command
    assert first.count("~") == 6


def test_it_finds_an_audio_analyser_for_the_up5k(explore, tmp_path):
    need = "--size 1024 --real --window hann --output db --device ice40-up5k --rate 48k"
    best, *_ = json.loads(explore(f"{need} --json"))
    made = generated(best, tmp_path)
    assert made["spec"]["engine"] == "serial" and made["spec"]["mhz"] == best["mhz"]
    assert best["mhz"] * 1e6 * 1024 / made["interval"] >= 48e3
    assert best["luts"] + best["flip_flops"] < 5280


def test_a_lower_rate_gets_a_slower_clock_and_fewer_flip_flops(explore):
    need = "--size 64 --engine pipelined --processors 1 --optimize luts --device ecp5-25k --json"
    cores = [json.loads(explore(f"{need} --rate {rate}M"))[0] for rate in (160, 100, 50)]
    assert [core["msps"] for core in cores] == [170, 100, 50]
    assert cores[0]["flip_flops"] > cores[1]["flip_flops"] > cores[2]["flip_flops"]


def test_a_clock_that_is_given_is_kept_and_sets_the_rate(explore):
    cores = json.loads(explore("--size 64 --device ecp5-25k --mhz 50 --rate 10M --json"))
    assert all(core["mhz"] == 50 and "--mhz 50" in core["command"] for core in cores)
    assert "is expected to reach --mhz 250" in explore(f"{TINY} --mhz 250", 1)
    assert "Your clock is above the rating of 170 MHz" in explore(f"{TINY} --mhz 200")


def test_a_rate_that_only_overlapped_passes_reach_gets_a_continuous_core(explore):
    need = "--size 256 --engine iterative --radix 4 --processors 1 --device ecp5-25k --json"
    assert all("--continuous" in c["command"] for c in json.loads(explore(f"{need} --rate 80M")))


def test_the_kept_options_that_exclude_cores_are_named_with_the_cure(explore, tmp_path):
    (tmp_path / "old.json").write_text(to_json(spec_of("size=8 width=6"), latency=1, interval=1))
    need = "--spec old.json --target ecp5 --device ecp5-25k --rate 300M"
    message = explore(need, 1)
    assert (
        "kept --processors 1 --engine pipelined --optimize dsps --radix 8 --lanes 1, which"
        in message
    )
    assert "--processors 2" in explore(f"{need} {message.rpartition('add')[2].strip()[:-1]}")
    assert FlagSpace({"size": 60, "width": 12, "order": "centered"}).narrowing() == ""
    assert (
        "kept --order bit-reversed," in FlagSpace({"size": 8, "order": "bit-reversed"}).narrowing()
    )


DESIGN = """\
{top}
[input]
width = 8
{input}
[[stage]]
kind = "overlap"
size = 16
hop = 4
[[stage]]
kind = "fft"
{fft}
[[stage]]
kind = "fft"
direction = "inverse"
{fft}
"""


def generated(core, tmp_path):
    """The manifest that a result's command gives."""
    assert main([*shlex.split(core["command"])[1:], "-o", "best"]) == 0
    return json.loads((tmp_path / "best/fft.json").read_text())


def test_a_design_gets_the_lanes_that_its_input_rate_needs(explore, tmp_path):
    (tmp_path / "a.toml").write_text(DESIGN.format(top="", input="", fft=""))
    best, *_ = json.loads(explore("--spec a.toml --device ecp5-85k --rate 60M --json"))
    # Each sample is in four frames, so one lane takes 42.5 MS/s, and two need 120 MHz.
    assert (best["msps"], best["interval"]) == (60, 8)
    assert best["choices"].startswith('lanes = 2, engine = "pipelined"')
    made = generated(best, tmp_path)
    assert (made["latency"], made["interval"]) == (best["latency"], best["interval"])
    assert (made["chain"]["input"]["lanes"], made["chain"]["target"]) == (2, "ecp5")
    refusal = explore("--spec build/explore-1.json --device ecp5-85k", 2)
    assert "give another --plot" in refusal


def test_what_a_design_gives_is_kept_and_named(explore, tmp_path):
    design = DESIGN.format(top='optimize = "dsps"', input="lanes = 1", fft="radix = 2")
    (tmp_path / "a.toml").write_text(design)
    table = explore("--spec a.toml --device ecp5-85k")
    assert '    With engine = "iterative"' in table and "--spec build/explore-2.json" in table
    chains = [json.loads(path.read_text())["chain"] for path in tmp_path.glob("build/*.json")]
    kept = {(c["optimize"], c["input"]["lanes"], max(c["stage"][2]["radix"])) for c in chains}
    assert kept == {("dsps", 1, 2)}
    assert {chain["stage"][1]["engine"] for chain in chains} == {"pipelined", "iterative", "serial"}
    message = explore("--spec a.toml --device ecp5-85k --rate 60M", 1)
    assert "an estimated 42.5" in message and "design says of lanes, radix, optimize." in message


def test_a_result_with_a_windows_values_can_be_generated(explore, tmp_path):
    (tmp_path / "w.txt").write_text("0.25\n1\n0.75\n0.5\n")
    best, *_ = json.loads(explore(f"{TINY} --window w.txt --json"))
    assert generated(best, tmp_path)["spec"]["window"] == [0.25, 1, 0.75, 0.5]


def test_it_searches_both_optimizations_and_gives_a_wide_core_its_floorplan(explore):
    cores = json.loads(
        explore("--size 256 --engine pipelined --processors 16 --device ecp5-85k --json")
    )
    assert {"--optimize luts" in core["command"] for core in cores} == {False, True}
    assert all("--floorplan ecp5-85k" in core["command"] for core in cores)


@pytest.mark.slow
def test_the_clock_estimate_is_within_15_percent_of_every_measured_row():
    results = json.loads((Path(__file__).parents[2] / "benchmarks/speed.json").read_text())
    measured = [each for each in DESIGNS if not each.peer]
    assert len(measured) > 10
    for design in measured:
        device = replace(design.device, overclocked=True)
        most = design.spec.mhz or device.ceiling.mhz
        mhz = min(median(results[design.key]["mhz_by_seed"]), most)
        assert estimate(design.spec, device).mhz == pytest.approx(mhz, rel=0.15), design.key


@pytest.mark.parametrize(("grade", "rating"), [(6, 170), (7, 195), (8, 225)])
def test_each_grade_is_quoted_at_the_rate_that_build_gives_it(explore, grade, rating):
    assert json.loads(explore(f"{TINY} --speed-grade {grade} --json"))[0]["mhz"] == rating


def test_no_label_of_the_plot_covers_another_or_a_point():
    points = [
        Point("pipelined", f"{n}. P = 16", 3000 * (1 + n // 6) + 9 * n, 200 + n % 2, False)
        for n in range(24)
    ] + [Point("iterative", "P = 1", 900, 30, True)]
    (axes,) = chart(points, "Crowded", 100).axes
    boxes = [text.get_window_extent() for text in axes.texts]
    centres = axes.transData.transform([(point.luts, point.msps) for point in points])
    assert len(boxes) == len(points)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(centres) for box in boxes)
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--size 64 --device ecp5-25k --rate 1e10", 1, "The fastest gives an estimated"),
        ("--size 65536 --device ice40-up5k", 1, "No core like this fits"),
        ("--size 17 --device ecp5-25k", 2, "The nearest is --size 16"),
        ("--device ecp5-25k", 2, "The size is missing"),
        ("--size 64 --device ecp5-25k --rate nan", 2, "--rate"),
        ("--size 64 --device ecp5-25k --rate fast", 2, "is not a rate"),
        ("--size 64 --device ice40-up5k --speed-grade 8", 2, "no speed grades"),
        ("--size 64 --device ecp5-25k --plot cores.txt", 2, ".png"),
        ("--size 64 --device ecp5-25k --target ice40", 2, "--target ecp5"),
    ],
)
def test_what_cannot_be_met_is_said(explore, tmp_path, arguments, status, cause):
    assert cause in explore(arguments, status)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_measuring_here_and_on_a_cluster_gives_the_same_figures(explore, tmp_path, monkeypatch):
    monkeypatch.setenv("PARAFFT_CACHE_DIR", str(tmp_path / "here"))
    here = json.loads(explore(f"{TINY} --measure --json"))
    assert here and not any(core["estimated"] for core in here)
    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "here").rglob("*.json")}
    assert json.loads(explore(f"{TINY} --measure --json")) == here
    assert kept and kept == {path: path.stat().st_mtime_ns for path in kept}

    monkeypatch.setenv("PARAFFT_CACHE_DIR", str(tmp_path / "there"))
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert json.loads(explore(f"{TINY} --scheduler {cluster.scheduler_address} --json")) == here
        assert cluster.scheduler.n_tasks == len(here)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(explore):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"No Dask scheduler answers at {address}" in explore(
            f"{TINY} --scheduler {address}", 2
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "luts", "dsps", "block_rams"),
    [
        ("size=1024", 2750, 9, 10),
        ("size=1024 processors=4", 10600, 33, 16),
        # Two banks of 512 samples, the coefficients, and the FIFO. A sample of two 19-bit parts,
        # which the accuracy needs, is wider than a block's 36 bits, so each bank takes two.
        ("size=1024 engine=iterative", 1300, 3, 2 * 2 + 1 + 1),
        ("size=1024 engine=iterative internal_width=18", 1300, 3, 2 + 1 + 1),
    ],
)
def test_cell_counts_do_not_grow_and_the_estimates_hold(options, luts, dsps, block_rams):
    spec = spec_of(f"{options} target=ecp5")
    found, cost = measure_core(spec, DEVICES["ecp5-85k"], seeds=0), Core(spec).cost
    assert found.luts <= luts and found.dsps <= dsps and found.block_rams <= block_rams
    assert cost.dsps == found.dsps
    assert cost.luts == pytest.approx(found.luts, rel=0.2)
    assert cost.block_rams == pytest.approx(found.block_rams, rel=0.2)
