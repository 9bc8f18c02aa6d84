"""A peripheral's generated files, and the commands and other people's tools on them."""

import json
import random
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.runner import get_results, get_runner

from parafft import Chain, Core, Spec, SpecError, StreamFormat, generate, stages
from parafft.boards.explore.candidates import estimate
from parafft.boards.synth.devices import DEVICES
from parafft.generators.export.generate import generated
from parafft.generators.export.manifest import load_spec
from parafft.generators.export.wrappers import wrapper_of
from parafft.generators.support import tools
from parafft.generators.support.errors import InputError
from parafft.hdl.peripheral import decoder, result_window, sample_window
from parafft.sim.drivers.simulators import drive, open_driver
from parafft.sim.drivers.stimulus import Stimulus
from tests.support.chains import assert_gives, noise
from tests.support.cores import spec_of
from tests.support.designs import drawn_chain, drawn_loads

from .modules import pinout


def bench(spec, folder):
    """What the generated testbench prints in Icarus."""
    generate(spec, folder)
    subprocess.run(["iverilog", "-o", "tb.vvp", "fft_tb.v", "fft.v"], cwd=folder, check=True)
    done = subprocess.run(["vvp", "tb.vvp"], cwd=folder, capture_output=True, text=True)
    assert (done.returncode == 0) == ("PASS" in done.stdout)
    return done.stdout


def test_every_file_has_the_map(tmp_path):
    spec = spec_of("size=4 width=8 direction=runtime index ports=axi-lite")
    paths = generate(spec, tmp_path)
    texts = {path.name.removeprefix("fft"): path.read_text() for path in paths}
    facts = json.loads(texts[".json"])["peripheral"]
    assert {"IN_INVERSE", "SEND"} <= set(facts["registers"])
    assert set(facts["windows"]) == {"SAMPLES", "RESULTS", "INDICES"}
    for kind, entries in (("REG", facts["registers"]), ("WINDOW", facts["windows"])):
        for name, entry in entries.items():
            found = [
                re.search(rf"#define FFT_{kind}_{name} (0x\w+)u", texts[".h"]),
                re.search(rf"^\| `(0x\w+)[^|]*\| `{name}` ", texts["_datasheet.md"], flags=re.M),
                re.search(rf"^  (0x\w+).*?  {name}  ", texts[".v"], flags=re.M),
            ]
            assert [int(each[1], 16) for each in found] == [entry["offset"]] * 3
    assert 2 ** pinout(texts[".v"], "fft")["s_axi_araddr"][1] == facts["size"]
    assert '"fft.h"' in texts[".core"]
    assert "s_axis" not in texts["_datasheet.md"] + texts[".json"]
    assert wrapper_of(Core(load_spec(tmp_path / "fft.json"))).driver() == texts[".h"]


def test_the_identity_follows_what_software_depends_on():
    def identity(**options):
        return wrapper_of(Core(Spec(**{"size": 4, "ports": "wishbone"} | options))).regs.identity

    assert identity() == identity(name="rx", ports="axi-lite", aresetn=True)
    assert len({identity(), identity(size=8), identity(shift=1), identity(window="hann")}) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [("processors=2 split", "split core"), ("name=irq", "port"), ("name=wb_ack", "port")],
)
def test_what_cannot_be_a_peripheral_is_refused(tmp_path, options, cause):
    with pytest.raises(SpecError, match=cause):
        generate(spec_of(f"size=4 ports=wishbone {options}"), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options",
    [
        "size=8 min_size=4 prefix=remove scaling=block index tag_width=3 width=20 ports=axi-lite",
        "size=6 processors=3 prefix=insert aresetn out_width=34 ports=wishbone",
        "size=8 real hop=4 output=power accumulate=2 channels=2 target=ecp5 ports=wishbone",
        "size=8 width=8 channels=2 source=adc mhz=50 sample_rate=20M ports=axi-lite",
        "size=8 engine=iterative order=native width=5 target=ice40 ports=axi-lite",
    ],
)
def test_the_testbench_passes_in_icarus(tmp_path, options):
    assert bench(spec_of(options), tmp_path).startswith("PASS")


def _late(delay, extra=1):
    return lambda m, value, cycles=1: delay(m, value, cycles + extra)


@pytest.mark.parametrize(
    ("module", "name", "fault", "message"),
    [
        (result_window, "_extended", lambda f: lambda part, bits, _: f(part, bits, False), "ext"),
        (sample_window, "delay_valid", lambda f: _late(f, -1), "beat"),
        (decoder.Decoder, "_allows", lambda f: lambda self, target: 1, "not refused"),
        (decoder, "delay_valid", lambda f: _late(f, 20), "hangs"),
    ],
    ids=["no sign", "early beat", "no refusal", "slow answer"],
)
def test_the_testbench_finds_a_fault_in_icarus(tmp_path, monkeypatch, module, name, fault, message):
    monkeypatch.setattr(module, name, fault(getattr(module, name)))
    assert re.search(f"FAIL.*{message}", bench(Spec(size=4, width=8, ports="wishbone"), tmp_path))


def test_cocotbext_axi_uses_the_peripheral_in_icarus(tmp_path, monkeypatch):
    generate(Spec(size=8, direction="runtime", aresetn=True, ports="axi-lite"), tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner, manifest = get_runner("icarus"), {"MANIFEST": str(tmp_path / "fft.json")}
    options = dict(hdl_toplevel="fft", build_dir=tmp_path / "build", timescale=("1ns", "1ns"))
    runner.build(sources=[tmp_path / "fft.v"], **options)
    assert get_results(runner.test("axi_lite_client", extra_env=manifest, **options)) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize("bus", ["axi-lite", "wishbone"])
def test_verilator_has_no_complaint_of_the_module_or_the_testbench(tmp_path, bus):
    generate(spec_of(f"size=6 processors=3 width=4 prefix=remove ports={bus}"), tmp_path)
    for files in (["fft.v"], ["--timing", "fft_tb.v", "fft.v"]):
        tools.run("verilator-cli", "--lint-only", *files, cwd=tmp_path)


@pytest.mark.slow
def test_run_drives_the_bus_in_verilator():
    command = "run noise --size 8 --width 8 --ports wishbone --simulator verilator --frames 3"
    done = subprocess.run([tools.find("parafft"), *command.split()], capture_output=True, text=True)
    assert "equals the model bit for bit, in all 24 bins" in done.stdout, done.stderr


def test_a_run_is_refused_if_the_bus_would_miss_results():
    spec = Spec(size=8, source="adc", mhz=50, sample_rate=20e6, ports="wishbone")
    with (
        pytest.raises(InputError, match="every 20 cycles"),
        open_driver(spec, "verilator", verilog=""),
    ):
        pass


@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_chain_with_loads_pauses_and_a_reset_in_icarus(seed):
    rng = random.Random(seed)
    chain = drawn_chain(rng, [4, 6, 8], 8, plain=False, ports=("wishbone", "axi-lite")[seed % 2])
    loads = drawn_loads(rng, chain.plan)
    plan = chain.plan.loaded_with(loads)
    rows = 1 + plan.ports.needed(2)
    frames = noise(chain, rows)
    gaps = np.random.default_rng(seed).integers(0, 2, (rows, plan.ports.i.beats)) * 30
    stimulus = Stimulus(frames, gaps=gaps, ready=[1, 0, 0], loads=loads, resets={0: 9})
    trace = drive(chain, stimulus, "icarus")
    assert len(trace.bins) == plan.ports.given(rows - 1)
    assert_gives(plan, trace, np.ones(len(trace.bins), bool), frames[1:], {})


def test_the_estimates_count_the_windows_block_rams(tmp_path):
    chain = Chain(StreamFormat(size=1024), stages.Power(), target="ecp5")
    plain = generated(chain, tmp_path, print).cost
    on_a_bus = replace(chain, ports="wishbone")
    cost = generated(on_a_bus, tmp_path, print).cost
    # 1,024 words of 32 bits take two blocks of 18 kbit, in each of the two windows.
    assert cost.block_rams == plain.block_rams + 4
    assert estimate(on_a_bus, DEVICES["ecp5-25k"]).area.block_rams == cost.block_rams
