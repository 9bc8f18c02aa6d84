"""The fields in `parafft run`, in the generated files, and on a board's link."""

import json
import re

import numpy as np
import pytest

from parafft import Spec, generate, transform
from parafft.cli import main
from parafft.generators.support import tools
from tests.support.cores import noise, spec_of

EVERYTHING = "min_size=4 index tag_width=9 direction=runtime width=8"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Puts `x.npy` through a core, and returns what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(samples, arguments, status=0):
        np.save("x.npy", samples)
        assert main(["run", "x.npy", *arguments.split()]) == status
        return "".join(capsys.readouterr())

    return run


def sqnr(printed):
    return float(re.search(r"SQNR +([\d.]+) dB", printed)[1])


def test_block_scaled_bins_are_saved_with_their_exponent(run):
    frames = noise(Spec(size=80), 4) * [[1], [1 / 64], [0], [1 / 2]]
    frames = np.trunc(frames.view(float)).view(complex)
    options = "--size 64 --scaling block --prefix remove --frame-prefixes 16"
    printed = run(frames.ravel(), f"{options} -o y.npy --plot y.png")
    spectra = transform(Spec(size=64, scaling="block"), frames[:, 16:])
    assert np.array_equal(np.load("y.npy"), spectra.bins * 2.0 ** spectra.exponent[:, None])
    assert sqnr(printed) > 78 and f"0 to {spectra.exponent.max()}" in printed


def test_frames_of_several_lengths_are_saved_in_a_column(run):
    spec = Spec(size=16, min_size=4, scaling="runtime", prefix="insert", order="native")
    x = noise(Spec(size=24), 1, 4000)[0, :21]
    options = "--size 16 --min-size 4 --scaling runtime --prefix insert --order native"
    printed = run(x, f"{options} --frame-sizes 4,16 --frame-shifts 0,3 --frame-prefixes 1 -o y.npy")
    small = transform(spec, x[:4], log2_size=2, shift=0, prefix=1).bins
    large = transform(spec, x[4:20], shift=3, prefix=1).bins
    assert np.array_equal(np.load("y.npy"), np.hstack([small, large]).T)
    assert sqnr(printed) > 70 and "partial frame of 1 sample" in printed


def test_native_input_is_compared_in_its_order(run):
    options = "--size 32 --processors 2 --input-order native --min-size 8 --frame-sizes 16"
    assert sqnr(run(noise(Spec(size=64), 1, 2**14)[0], f"{options} --plot y.png")) > 70


@pytest.mark.parametrize("options", ["", "--shift 1", "--window hann"])
def test_the_hardware_runs_with_a_fixed_shift_that_falls_with_the_size(run, options):
    sizes = "--size 8 --min-size 2 --frame-sizes 2,8,4 --width 6"
    printed = run(noise(Spec(size=16), 1, 7)[0, :14], f"{sizes} {options} --simulator amaranth")
    assert "equals the model bit for bit, in all 14 bins" in printed


@pytest.mark.parametrize(
    ("sample", "advice"), [(30000, "--shift 3 makes room"), (1, "--shift 0 keeps it")]
)
def test_a_fixed_shift_gets_its_own_advice_at_any_size(run, sample, advice):
    samples = np.full(8, sample) * ([1] * 8 if sample > 1 else np.eye(8)[1])
    assert advice in run(samples.astype(int), "--size 8 --min-size 2 --shift 1 --full-scale 32768")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--frame-shifts 1", "needs a core with --scaling runtime"),
        ("--scaling runtime --frame-shifts 5", "takes 0 to 4, and not 5"),
        ("--processors 2 --prefix remove --frame-prefixes 3", "in steps of 2, and not 3"),
        ("--min-size 4 --frame-sizes 12", "powers of two from 4 to 16"),
        ("--min-size 4 --frame-sizes 4 --prefix insert --frame-prefixes 0,4", "prefix of frame 1"),
        ("--min-size 4 --frame-sizes 4,8 --plot y.png", "one size"),
        ("--tag-width 2 --frame-tags x", "whole number"),
    ],
)
def test_a_wrong_list_is_refused(run, arguments, cause):
    assert cause in run(np.full(64, 9j), f"--size 16 {arguments}", status=2)


@pytest.mark.slow
def test_a_board_carries_every_field(run):
    options = "--size 8 --min-size 4 --scaling block --prefix remove --index --tag-width 9"
    lists = "--frame-sizes 8,4,4 --frame-prefixes 3,0 --frame-directions forward,inverse"
    printed = run(noise(Spec(size=50), 1)[0], f"{options} --direction runtime {lists} --port sim")
    assert "self-test passed" in printed and "equals the model" in printed


@pytest.mark.parametrize(
    "options", ["scaling=runtime prefix=remove", "scaling=block prefix=insert engine=iterative"]
)
def test_the_testbench_checks_each_field_in_icarus(options, tmp_path):
    generate(spec_of(f"size=16 {EVERYTHING} {options}"), tmp_path)

    def simulated():
        tools.run("iverilog", "-o", "tb.vvp", "fft_tb.v", "fft.v", cwd=tmp_path)
        return tools.run("vvp", "tb.vvp", cwd=tmp_path)

    assert simulated().startswith("PASS: 16 frames")
    bench = (path := tmp_path / "fft_tb.v").read_text()
    inputs = json.loads((tmp_path / "fft.json").read_text())["fields"]["s_axis_tuser"]
    for offset, _ in inputs.values():
        path.write_text(bench.replace(".s_axis_tuser(", f".s_axis_tuser({1 << offset} | "))
        with pytest.raises(tools.ToolError):
            simulated()


def test_the_files_publish_the_fields_and_the_order(tmp_path):
    spec = spec_of(
        f"size=8 processors=2 {EVERYTHING} scaling=block prefix=insert input_order=native"
    )
    generate(spec, tmp_path)
    assert json.loads((tmp_path / "fft.json").read_text())["fields"] == {
        "s_axis_tuser": {"inverse": [0, 1], "log2_size": [1, 2], "prefix": [3, 3], "tag": [6, 9]},
        "m_axis_tuser": {
            **{"overflow": [0, 1], "misframed": [1, 1]},
            **{"exponent": [2, 3], "index": [5, 3], "tag": [8, 9]},
        },
    }
    rows = np.loadtxt(tmp_path / "fft_input_bins.csv", int, delimiter=",", skiprows=1)
    assert rows[:, 1:].tolist() == [[0, 4], [2, 6], [1, 5], [3, 7]]
    assert "| `log2_size` | 2 to 3 |" in (tmp_path / "fft_datasheet.md").read_text()
    diagram = (tmp_path / "fft_diagram.svg").read_text()
    assert all(box in diagram for box in ("size switch", "peak meter", "with prefix"))
