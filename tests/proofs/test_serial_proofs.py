"""Formal proofs of the serial engine's control. See docs/proofs.md."""

import pytest

from parafft.generators.fft import serial as assembly
from parafft.hdl.serial import scheduler, sequencer
from parafft.hdl.serial.section import SerialSection

from . import serial
from .benches import part
from .solvers import possible_faults
from .test_proofs import prove, quick, slow


def section_bench(**options):
    return serial.serial_section(part(SerialSection, engine="serial", **options))


@pytest.mark.parametrize(
    "options",
    [
        quick(size=4, mhz=50),
        slow(size=4, mhz=50, continuous=True),
        slow(size=8, decimation="dit"),
    ],
)
def test_a_serial_core_gives_each_beat_once_and_keeps_each_word_until_it_is_used(options):
    prove(lambda: section_bench(**options))


@pytest.mark.slow
def test_so_does_one_whose_memory_has_one_port(monkeypatch):
    def on_one_port(*arguments, **keywords):
        return SerialSection(*arguments, **keywords | {"single_port": True})

    monkeypatch.setattr(assembly, "SerialSection", on_one_port)
    prove(lambda: section_bench(size=4, target="ice40", mhz=24))


@pytest.mark.parametrize("lanes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_unloader_reads_again_what_a_stall_has_dropped(lanes):
    prove(lambda: serial.unloader(lanes))


@pytest.mark.slow
def test_a_pass_that_starts_before_the_last_has_drained_is_found(monkeypatch):
    make = sequencer.SerialSequencer.__init__

    def hasty(self, *arguments, to_written, **keywords):
        make(self, *arguments, to_written=to_written - 8, **keywords)

    monkeypatch.setattr(sequencer.SerialSequencer, "__init__", hasty)
    assert possible_faults(section_bench(size=4, mhz=50), "words")


@pytest.mark.slow
def test_a_load_into_a_memory_that_is_not_yet_empty_is_found(monkeypatch):
    between = scheduler._between

    def forgetful(m, first, second):
        return between(m, first, second) & (first.name != "hand_over")

    monkeypatch.setattr(scheduler, "_between", forgetful)
    assert possible_faults(section_bench(size=2, mhz=50, continuous=True), "words")
