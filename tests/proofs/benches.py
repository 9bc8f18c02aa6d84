"""The benches of a core and of its parts."""

from math import prod

from parafft.generators.core.core import Core
from parafft.generators.spec.spec import Spec
from parafft.hdl.ir.operations import Dft, Rounding
from parafft.hdl.iterative.pass_processor import PassProcessor
from parafft.hdl.reorder.output_memory import OutputMemory
from parafft.hdl.stream.output_port import OutputPort
from parafft.hdl.stream.section import Section

from . import contracts
from .bench import Bench
from .butterflies import watch_butterflies
from .flow import watch_flow, watch_last, watch_progress, watch_queue, watch_stream
from .memories import watch_memories
from .operands import watch_operands


def core(**options):
    return Core(Spec(**{"width": 4, **options}))


def part(kind, **options):
    """The first part of this kind in the core that has these options."""
    return parts_of(core(**options), kind)[0]


def parts_of(whole, kind):
    return [each for each in whole.everything() if isinstance(each, kind)]


def elastic_memory(section):
    """The memory in front of the output port: the ring that sorts or, with none, a FIFO."""
    return section.parts.get("output_memory") or section.parts["fifo"]


def back_pressure(core):
    """A stall reaches every source of early valids in time."""
    bench, slacks = _driven(core), []
    bench.allow_resets()
    for n, section in enumerate(parts_of(core, Section)):
        memory, output_port = elastic_memory(section), section.parts["output_port"]
        slacks.append(section.slack)
        # What passes between these parts before the reset has reached them is then wiped out.
        awake = bench.past(1, section.parts["input_port"].quiet)
        may = contracts.slack(bench, memory, section.slack)
        bench.never("late beat", awake & memory.i_valid & ~may)
        bench.never(
            "unasked beat", awake & output_port.i_valid & ~contracts.credited(bench, output_port)
        )
        bench.sometimes(f"section {n} gives a beat", output_port.i_valid)
    bench.sometimes("the last memory has no room", bench.past(memory.i_credit) & ~memory.i_credit)
    bench.depth = max(slacks) + 2
    return bench


def whole_core(core):
    """The counts at the ports of an unsplit core, and the contracts that rest on counts."""
    bench, i, o, beats = _driven(core), core.i, core.o, core.plan.ports.o.beats
    (output_port,) = parts_of(core, OutputPort)
    memories = sum(memory.capacity for memory in parts_of(core, OutputMemory))
    most = memories + output_port.capacity + core.latency
    due = watch_flow(bench, i.valid & i.ready, o.valid & o.ready, beats=beats, most=most)
    bench.never("flow: beat made up", o.valid & ~due)
    watch_progress(bench, ~o.valid & (due | ~i.ready), core.latency)
    watch_stream(bench, o)
    noted, place = contracts.notes(bench, output_port)
    bench.never("notes: missing", output_port.i_valid & ~noted)
    bench.never("notes: overrun", output_port.done & ~place)
    for processor in parts_of(core, PassProcessor):
        early = processor.i_valid & ~contracts.one_frame(bench, processor)
        bench.never("flow: processor overrun", early)
    bench.sometimes("flow: a stall reaches the input", bench.duration(~i.ready, most) == most)
    return bench


def stage(part):
    """A pipelined stage takes an early valid at any time."""
    beats = prod(part.parts["sequencer"].taken.radices[1:])
    return _buffer(Bench(part), 1, beats, most=beats + 1)


def register_stage(kind, dft):
    """One that has no RAM, on one lane."""
    part = kind(dft, 1)
    bench = Bench(part)
    _set_free(bench, part.i_valid, part.o_credit)
    beats = 2 * dft.stride
    due = watch_flow(bench, part.i_valid, part.o_valid, beats=beats, most=beats + 1)
    watch_progress(bench, due & part.o_credit & ~part.o_valid, part.latency)
    watch_butterflies(bench, part, dft)
    return bench


def radix_2(span, **form):
    return Dft(5, Rounding(0, 6), 0, 2, span, **form)


def elastic_output_memory(section):
    return output_memory(elastic_memory(section), section.slack)


def output_memory(part, slack=None):
    """Without `slack` it too takes an early valid at any time."""
    bench = Bench(part)
    may = contracts.slack(bench, part, slack) if slack else 1
    if slack:
        bench.sometimes("flow: all of the slack is used", bench.past(part.i_valid) & ~may)
    return _buffer(bench, may, part.hold + 1, most=part.capacity + part.latency)


def iterative_processor(part):
    bench, points = Bench(part), part.passes.points
    rounds = part.parts["reader"].parts["traversal"].radices[0] - len(part.pass_cycles)
    may = contracts.one_frame(bench, part)
    watch_operands(bench, part)
    return _buffer(bench, may, points, most=rounds * points, gain=rounds)


def continuous_processor(part):
    """Its three memories hold a frame each."""
    bench, points = Bench(part), part.passes.points
    rounds = part.parts["output"].parts["unloader"].parts["traversal"].radices[0]
    may = contracts.one_frame(bench, part)
    watch_operands(bench, part)
    bench.sometimes("flow: it loads as it unloads", part.i_valid & part.o_valid)
    bench.sometimes("flow: it computes as it unloads", part.parts["reader"].step & part.o_valid)
    return _buffer(bench, may, points, most=3 * rounds * points, gain=rounds)


def output_port(part):
    bench, o = Bench(part), part.o
    noted, place = contracts.notes(bench, part)
    bench.drive(part.i_valid, bench.free() & contracts.credited(bench, part) & noted)
    bench.drive(part.done, bench.free() & place)
    _set_free(bench, part.i, part.note, o.ready)
    due = watch_flow(bench, part.i_valid, o.valid & o.ready, beats=1, most=part.capacity)
    watch_progress(bench, ~o.valid & (due | ~part.i_credit), part.capacity)
    watch_stream(bench, o)
    watch_queue(bench, part.parts["queue"])
    watch_last(bench, o, part.parts["beats"].radices[0])
    watch_memories(bench)
    return bench


def _driven(core):
    bench = Bench(core)
    _set_free(bench, core.i.valid, core.i.payload, core.o.ready)
    return bench


def _buffer(bench, may, beats, **counts):
    part = bench.part
    bench.drive(part.i_valid, bench.free() & may)
    _set_free(bench, part.i, part.o_credit)
    due = watch_flow(bench, part.i_valid, part.o_valid, beats=beats, **counts)
    watch_progress(bench, due & part.o_credit & ~part.o_valid, part.latency)
    watch_memories(bench)
    return bench


def _set_free(bench, *ports):
    for port in ports:
        bench.drive(port, bench.free(port.shape()))
