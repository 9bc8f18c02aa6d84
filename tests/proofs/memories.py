"""Claims about every RAM in a design: no collision, no overrun, no stale word."""

from amaranth import Mux

from parafft.hdl.fabric.delay_line import DelayLine
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.iterative.continuous import ContinuousProcessor
from parafft.hdl.iterative.processor import IterativeProcessor
from parafft.hdl.pipelined.bpe_stage import BpeStage
from parafft.hdl.pipelined.delay_feedback import DelayFeedback
from parafft.hdl.reorder.output_memory import OutputMemory
from parafft.hdl.stream.output_port import OutputPort
from parafft.hdl.stream.queued_port import QueuedPort


def watch_memories(bench):
    """A RAM reads in every cycle, so its owner has to say which of the reads count."""
    watched = []
    for owner in bench.part.everything():
        if kind := _OWNERS.get(type(owner)):
            name, reads = kind
            for ram, used, spends, uses in reads(bench, owner):
                _watch(bench, name, ram, used, spends, uses)
                watched.append(ram)
    rams = [part for part in bench.part.everything() if isinstance(part, Ram)]
    assert {*map(id, watched)} == {*map(id, rams)}, "A RAM has an owner that is not listed here."


def _watch(bench, name, ram, used, spends, uses):
    """Follow one word, which the solver picks. Each write is for `uses` reads that `spend` it."""
    same = ram.write_address == ram.read_address
    bench.never(f"{name}: collision", ram.write_enable & used & same)
    bench.never(f"{name}: overrun", ram.write_enable & (ram.write_address >= ram.depth))
    if uses is None:
        return
    word = bench.fixed(ram.depth)
    written, here = ram.write_enable & (ram.write_address == word), ram.read_address == word
    left = bench.register(range(uses + 1), lambda n: Mux(written, uses, n - (spends & here)))
    bench.never(f"{name}: overrun", written & (left != 0))
    bench.never(f"{name}: stale word", used & here & (left == 0))
    spent = bench.register(1, lambda before: before | spends & here)
    bench.sometimes(
        f"{name}: the last word is used again", spent & written & (word == ram.depth - 1)
    )


def _banks(part):
    return [bank for name, bank in part.parts.items() if name.startswith("bank")]


def _storage(bench, storage, wanted, uses, spends=1):
    used, spends = (bench.past(each, storage.read_lead) for each in (wanted, wanted & spends))
    return [(ram, used, spends, uses) for ram in storage.parts.values()]


def _output_memory(bench, memory):
    """The beats of a prefix are read once more."""
    for ram in _banks(memory):
        wait = memory.o_lead - memory.parts["gatherer"].latency - ram.latency
        used = bench.past(memory.o_valid, wait)
        early = memory.parts["given"].early if memory.order.prefix else 0
        yield ram, used, used & ~bench.past(early, 1 + wait), 1


def _output_port(bench, output_port):
    """Every beat of a frame reads the frame's note, and the last one is done with it."""
    notes = output_port.parts["notes"]
    yield notes.parts["ram"], output_port.i_valid, notes.spent, 1


def _feedback_stage(bench, stage):
    if "storage" in stage.parts:
        yield from _storage(bench, stage.parts["storage"], stage.parts["sequencer"].give, 1)


def _bpe_stage(bench, stage):
    for bank in (banks := _banks(stage)):
        yield from _storage(bench, bank, stage.parts["sequencer"].give, len(banks))


def _delay_line(bench, line):
    """Its first reads find nothing yet, and its owner ignores them."""
    if "storage" in line.parts:
        yield from _storage(bench, line.parts["storage"], line.i_valid, None)


def _iterative_processor(bench, processor):
    """The bins may be unloaded several times over. Only the last round is done with them."""
    reader, passes = processor.parts["reader"], len(processor.pass_cycles)
    final = (reader.traversal < passes) | reader.parts["traversal"].last
    spends = bench.past(final, reader.latency)
    for bank, access in zip(_banks(processor), reader.accesses, strict=True):
        yield from _storage(bench, bank, access.used, 1, spends)


def _continuous_processor(bench, processor):
    """The first pass reads the input banks, and the other passes the working ones."""
    reader, output = processor.parts["reader"], processor.parts["output"]
    first = bench.past(reader.traversal == 0, reader.latency)
    for banks, chosen in ((_banks(processor.parts["input"]), first), (_banks(processor), ~first)):
        for bank, access in zip(banks, reader.accesses, strict=bool(banks)):
            yield from _storage(bench, bank, access.used & chosen, 1)
    unloader = output.parts["unloader"]
    spends = bench.past(unloader.parts["traversal"].last, unloader.latency)
    for bank, access in zip(_banks(output), unloader.accesses, strict=True):
        yield from _storage(bench, bank, access.used, 1, spends)


_OWNERS = {
    OutputMemory: ("output memory", _output_memory),
    OutputPort: ("notes", _output_port),
    QueuedPort: ("notes", _output_port),
    DelayFeedback: ("feedback", _feedback_stage),
    BpeStage: ("bpe", _bpe_stage),
    DelayLine: ("delay line", _delay_line),
    IterativeProcessor: ("banks", _iterative_processor),
    ContinuousProcessor: ("banks", _continuous_processor),
}
