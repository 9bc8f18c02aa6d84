"""The iCEBreaker's audio analyser: its bitstream, with a simulated microphone on its pins."""

import numpy as np
import pytest

from parafft.boards.bitstream.catalog import FAST_BAUD
from parafft.boards.link import selftest
from parafft.boards.link.host import connect
from parafft.cli import main
from parafft.generators.export.manifest import load_spec
from parafft.generators.spec.description import source_of
from parafft.sim.drivers.board import compile_board
from parafft.sim.drivers.live_board import playing, wired
from parafft.sim.live.session import watch
from parafft.sim.run.port import BoardBackend
from parafft.sim.run.session import Outputs
from tests.support import ice40_chip

SIZE, FRAMES, BIN = 1024, 4, 100
RECIPE = (
    "build --board icebreaker --source pdm --pins clk=pmod_0:1,data=pmod_0:2 --sample-rate 48k "
    f"--size {SIZE} --real --engine serial --window hann --output db --accumulate {FRAMES}"
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:invalid escape sequence")  # In IceStorm's own module.
def test_the_icebreakers_audio_analyser_shows_a_tone_in_its_bin(tmp_path, capsys, monkeypatch):
    # A self-test of two sums. One of the usual length takes minutes to simulate, gate by gate.
    monkeypatch.setattr(selftest, "FRAMES", 2 * FRAMES)
    assert main([*RECIPE.split(), "-o", str(tmp_path)]) == 0
    assert "timing is met" in capsys.readouterr().out
    check_tone(tmp_path)


def check_tone(folder):
    source = source_of(load_spec(folder / "icebreaker.json"))
    verilog = ice40_chip.from_bitstream((folder / "icebreaker.bin").read_bytes(), microphone=True)
    assert 1e6 * ice40_chip.pll_mhz(verilog) == source.clock
    assert "SB_SPRAM256KA spram_" in verilog
    tone = 2**14 * np.sin(2 * np.pi * BIN / SIZE * np.arange((FRAMES + 1) * SIZE))
    with playing(compile_board(wired(verilog, source)), source, [tone]) as board:
        with connect(board.device, [FAST_BAUD], board.clock) as host:
            BoardBackend(host, "the simulated board", lambda step: None)
            assert board.led
            outcome = watch(
                host, "a bitstream", Outputs(folder / "out.npy"), frames=1, windowed=False
            )
    (levels,) = np.load(folder / "out.npy") / 256
    assert levels.argmax() == BIN and len(levels) == SIZE // 2
    # Hann's window leaves each neighbour half of the tone, and the other bins nothing.
    assert levels[[BIN - 1, BIN + 1]] - levels[BIN] == pytest.approx([-6.02] * 2, abs=0.1)
    assert np.delete(levels, [BIN - 1, BIN, BIN + 1]).max() < levels[BIN] - 60
    # Half of full scale, shared between the two sides, and halved by the window.
    assert float(dict(outcome.rows)["Peak"].split()[0]) == pytest.approx(-18.06, abs=0.5)
    assert f"dBFS at {BIN * source.rate / SIZE / 1e3:.3f} kHz" in dict(outcome.rows)["Peak"]
