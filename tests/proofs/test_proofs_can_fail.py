"""Each proof finds a fault that is planted in the hardware."""

import pytest

from parafft.hdl.base import registers
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.iterative import address_generator
from parafft.hdl.iterative.processor import IterativeProcessor
from parafft.hdl.pipelined.bpe_stage import BpeStage
from parafft.hdl.pipelined.delay_commutator import DelayCommutator
from parafft.hdl.pipelined.delay_feedback import DelayFeedback
from parafft.hdl.pipelined.feed_forward import FeedForward
from parafft.hdl.pipelined.stage_sequencer import StageSequencer
from parafft.hdl.stream import output_port, output_queue, queued_port, section

from . import benches
from .benches import core, part
from .output_queue import queue_bench
from .solvers import possible_faults

pytestmark = pytest.mark.slow


def longer(delay, extra):
    return lambda m, value, cycles=1: delay(m, value, cycles + extra)


def doubled(m, valid, cycles=1):
    valid = registers.delay_valid(m, valid, cycles)
    return valid | registers.delay_valid(m, valid)


def thinned(m, valid, cycles=1):
    valid = registers.delay_valid(m, valid, cycles)
    return valid & ~registers.delay_valid(m, valid)


def test_a_stall_that_reaches_the_input_port_late(monkeypatch):
    monkeypatch.setattr(section, "TO_INPUT", section.TO_INPUT - 8)
    assert possible_faults(benches.back_pressure(core(size=4))) == ["late beat"]


@pytest.mark.parametrize(("fault", "found"), [(doubled, "made up"), (thinned, "lost")])
def test_a_valid_too_many_or_too_few(monkeypatch, fault, found):
    monkeypatch.setattr(section, "delay_valid", fault)
    bench = benches.whole_core(core(size=2))
    assert possible_faults(bench, f"flow: beat {found}") == [f"flow: beat {found}"]


@pytest.mark.parametrize("claim", ["output moves", "wrong beat"])
def test_a_queue_that_writes_late(monkeypatch, claim):
    def late(m, value, count, cycles):
        return fan_out(m, value, count, cycles + 2)

    monkeypatch.setattr(output_queue, "fan_out", late)
    bench = queue_bench(part(output_queue.OutputQueue, size=16), None)
    bench.depth *= 2
    assert possible_faults(bench, claim) == [claim]


@pytest.mark.parametrize("claim", ["last: misplaced", "flow: queue overrun"])
def test_an_output_port_whose_registers_are_one_too_many(monkeypatch, claim):
    for module in (output_port, queued_port):
        monkeypatch.setattr(module, "delay", longer(registers.delay, 1))
    assert possible_faults(benches.output_port(part(output_port.OutputPort, size=16)), claim) == [
        claim
    ]


def test_notes_that_are_written_in_half_of_their_memory():
    faulty = part(output_port.OutputPort, size=16)
    notes = faulty.parts["notes"]
    notes.parts["noted"].radices = (notes.depth // 2,)
    assert possible_faults(benches.output_port(faulty), "notes: overrun") == ["notes: overrun"]


def test_an_output_memory_that_has_room_until_it_is_nearly_full():
    faulty = part(section.Section, size=4, engine="iterative")
    memory = benches.elastic_memory(faulty)
    memory._limit = memory.capacity - 2
    bench = benches.elastic_output_memory(faulty)
    assert possible_faults(bench, "output memory: overrun") == ["output memory: overrun"]


@pytest.mark.parametrize(
    ("kind", "options", "cycles", "claim"),
    [
        (DelayFeedback, {"size": 16}, 8, "feedback: collision"),
        (BpeStage, {"size": 16, "butterfly": "bpe", "radix": 4}, 0, "bpe: collision"),
        (DelayCommutator, {"size": 24, "radix": "3,2,2,2"}, 0, "delay line: collision"),
    ],
)
def test_a_write_in_the_cycle_of_a_read(kind, options, cycles, claim):
    stage = part(kind, **options)
    for storage in benches.parts_of(stage, Storage):
        storage.write_lead = storage.read_lead + cycles
    assert possible_faults(benches.stage(stage), claim) == [claim]


def test_a_shift_register_that_moves_new_words_with_the_old(monkeypatch):
    monkeypatch.setattr(StageSequencer, "shifts", lambda self: [self.take | self.give] * 2)
    bench = benches.register_stage(FeedForward, benches.radix_2(2))
    assert possible_faults(bench, "butterfly") == ["butterfly: wrong operands"]


def test_banks_that_ignore_a_digit(monkeypatch):
    processor = part(IterativeProcessor, size=16, radix=4, engine="iterative")
    monkeypatch.setattr(address_generator, "sum", lambda digits: digits[0], raising=False)
    bench = benches.iterative_processor(processor)
    assert possible_faults(bench, "operands: wrong place") == ["operands: wrong place"]
