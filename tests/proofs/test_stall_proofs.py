"""Formal proofs of a core for a slow clock, which back-pressure stops by its clock enable.

What the enable stops behaves, in the cycles that it runs, as if nothing ever stalled. So its parts
are proved alone, and the enable in the `StallBuffer` and in whole cores.
"""

from functools import partial

import pytest
from amaranth import Mux
from amaranth.lib import data, stream

from parafft.hdl.base.sample import samples
from parafft.hdl.frame.order import Order
from parafft.hdl.ir.pipelining import depths_for
from parafft.hdl.pipelined.delay_feedback import DelayFeedback
from parafft.hdl.pipelined.feed_forward import FeedForward
from parafft.hdl.reorder.output_memory import OutputMemory
from parafft.hdl.stream import stall_section
from parafft.hdl.stream.output_port import OutputPort
from parafft.hdl.stream.stall_buffer import StallBuffer

from . import benches
from .bench import Bench
from .benches import core, part, parts_of
from .flow import watch_flow, watch_last, watch_progress, watch_stream
from .solvers import possible_faults
from .test_proofs import prove, quick, slow

BITS = 2


def buffer_bench():
    """The pipeline numbers its beats, and holds anything at all between them."""
    buffer = StallBuffer(stream.Signature(data.StructLayout({"number": BITS})))
    bench, o, running = Bench(buffer), buffer.o, buffer.running
    bench.allow_resets()
    bench.drive(buffer.i_valid, bench.free())
    bench.drive(o.ready, bench.free())
    take, give = buffer.i_valid & running, o.valid & o.ready
    word = Mux(take, bench.position(take, 2**BITS), bench.free(BITS))
    bench.drive(buffer.i, bench.register(BITS, lambda held: Mux(running, word, held)))
    due = watch_flow(bench, take, give, beats=1, most=2)
    bench.never("flow: beat lost", due != o.valid)
    bench.never("wrong beat", o.valid & (o.p.number != bench.position(give, 2**BITS)))
    bench.never("needless stall", ~running & ~bench.past(o.valid & ~o.ready))
    bench.sometimes("the pipeline stands still", ~running)
    watch_stream(bench, o)
    return bench


def core_bench(whole):
    """The counts at the ports, and those of the sideband between them."""
    bench, i, o, beats = Bench(whole), whole.i, whole.o, whole.plan.ports.o.beats
    for port in (i.valid, i.payload, o.ready):
        bench.drive(port, bench.free(port.shape()))
    (buffer,), (port,) = parts_of(whole, StallBuffer), parts_of(whole, OutputPort)
    most = whole.latency + 2
    due = watch_flow(bench, i.valid & i.ready, o.valid & o.ready, beats=beats, most=most)
    bench.never("flow: beat made up", o.valid & ~due)
    watch_progress(bench, ~o.valid & (due | ~i.ready), whole.latency)
    watch_stream(bench, o)
    watch_last(bench, o, beats)
    notes = port.parts["notes"]
    given, spent = (buffer.running & strobe for strobe in (port.done, notes.spent))
    kept = bench.register(range(notes.depth + 1), lambda n: n + given - spent)
    bench.never("notes: missing", port.i_valid & (kept == 0))
    bench.never("notes: overrun", port.done & (kept == notes.depth))
    bench.sometimes("flow: a stall reaches the input", ~buffer.running & i.valid)
    return bench


def at_once(bench):
    """A stage whose early valid has no register never lets a beat wait that is due."""
    bench.never("flow: beat late", bench.covers.pop("flow: a beat is due"))
    return bench


def test_the_stall_buffer_gives_each_beat_once_and_in_order():
    prove(buffer_bench)


@pytest.mark.parametrize(
    "options",
    [
        quick(size=4, mhz=60),
        slow(size=2, mhz=125),
        slow(size=4, mhz=30, processors=2),
        slow(size=2, mhz=60, engine="iterative"),
    ],
)
def test_a_core_that_stalls_gives_each_beat_once_and_never_hangs(options):
    prove(lambda: core_bench(core(**options)))


@pytest.mark.slow
@pytest.mark.parametrize("mhz", [125, 60])
def test_a_stage_with_fewer_registers_keeps_every_word_until_it_is_used(mhz):
    prove(lambda: at_once(benches.stage(part(DelayFeedback, size=16, mhz=mhz))))


@pytest.mark.slow
def test_an_open_stage_joins_the_right_operands():
    kind = partial(FeedForward, depths=depths_for("generic", 60).open())
    prove(lambda: at_once(benches.register_stage(kind, benches.radix_2(2))))


@pytest.mark.slow
@pytest.mark.parametrize(("target", "lanes"), [("ice40", 1), ("generic", 2)])
def test_an_output_memory_with_fewer_registers_makes_room_in_time(target, lanes):
    memory = partial(OutputMemory, samples(4, lanes), Order((2, 2), lanes))
    prove(lambda: benches.output_memory(memory(depths=depths_for(target, 12))))


@pytest.mark.slow
def test_the_proof_finds_a_pipeline_that_does_not_stop(monkeypatch):
    monkeypatch.setattr(stall_section, "EnableInserter", lambda enable: lambda stalled: stalled)
    bench = core_bench(core(size=2, mhz=125))
    assert possible_faults(bench, "last: misplaced") == ["last: misplaced"]
