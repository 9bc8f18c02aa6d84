"""Proofs of the streams before and behind the transform. See docs/proofs.md."""

import pytest
from amaranth import Mux, ResetInserter, Signal
from amaranth.lib import stream

from parafft.hdl.chain.mirror import Mirror
from parafft.hdl.chain.ring import Fifo, Ring
from parafft.hdl.chain.segment import Inlet, Segment
from parafft.hdl.chain.serializer import Serializer
from parafft.hdl.chain.step import beat_of
from parafft.hdl.chain.taps import Taps
from parafft.hdl.frame.ports import Port
from parafft.hdl.stream.deep_queue import DeepQueue

from .bench import Bench
from .flow import watch_flow, watch_last, watch_progress, watch_queue, watch_stream
from .memories import _storage, _watch
from .test_proofs import prove, quick, slow


def beat(lanes=1):
    return beat_of(Port(2, lanes, 1, word="real"))


def driven(part, *ports, bench=None):
    bench = bench or Bench(part)
    for port in (part.i.valid, part.i.payload, *ports):
        bench.drive(port, bench.free(port.shape()))
    return bench, part.i.valid & part.i.ready


def watch_source(bench, source, earned, most):
    """A source gives the beats that it has `earned`, no others, and only while it has credit."""
    owed = bench.register(range(2 * most + 1), lambda n: n + earned - source.o_valid)
    bench.never("flow: beat made up", source.o_valid & (owed == 0))
    bench.never("flow: beat lost", owed > most)
    bench.never("flow: unasked beat", source.o_valid & ~bench.past(source.o_credit))
    idle = Mux(owed != 0, source.o_credit & ~source.o_valid, ~source.i.ready)
    watch_progress(bench, idle, 5)
    bench.sometimes("flow: the memory is full", ~source.i.ready & bench.past(source.i.ready))


def ring_bench(beats, hop):
    ring = Ring(beat(), beats, hop) if beats > 1 else Fifo(beat(), 6)
    bench, take = driven(ring, ring.o_credit)
    filled = bench.register(
        range(beats), lambda n: Mux(take, Mux(n == beats - 1, beats - hop, n + 1), n)
    )
    storage = ring.parts["storage"]
    most = (storage.parts["lane0"].depth // hop + 1) * beats
    watch_source(bench, ring, Mux(take & (filled == beats - 1), beats, 0), most)
    spends = bench.position(ring.o_valid, beats) < hop
    for read in _storage(bench, storage, ring.o_valid, 1, spends):
        _watch(bench, "ring", *read)
    return bench


def restarted(part, *ports):
    """At its least size, from the reset that follows a change of size."""
    bench = Bench(part, elaborated=ResetInserter(restart := Signal())(part))
    bench.drive(restart, ~bench.past(1, part.size_depth + 1))
    bench.drive(part.doubled, 0)
    return driven(part, *ports, bench=bench)


def mirror_bench(beats, doublings=0, **options):
    mirror = Mirror(beat(), beats << doublings, doublings=doublings, **options)
    bench, take = (restarted if doublings else driven)(mirror, mirror.o_credit)
    whole = take & (bench.position(take, beats) == beats - 1)
    watch_source(bench, mirror, Mux(whole, beats, 0), (mirror.parts["notes"].depth + 1) * beats)
    if mirror.pace > 1:
        bench.never("flow: too fast", mirror.o_valid & bench.past(mirror.o_valid))
    spends = bench.position(mirror.o_valid, beats) >= beats // 2
    for half in ("low", "high"):
        for read in _storage(bench, mirror.parts[half], mirror.o_valid, 1, spends):
            _watch(bench, half, *read)
    return bench


def segment_bench(taps, lanes=1):
    """With two taps, the first frame is dropped."""
    segment = Segment(Inlet(beat(lanes)), {"taps": Taps(beat(lanes), 2, taps)})
    (bench, take), o, queue = driven(segment, segment.o.ready), segment.o, segment.parts["queue"]
    dropped = bench.register(range(3), lambda n: n + (take & (n < 2 * (taps - 1))))
    kept = take & (dropped == 2 * (taps - 1))
    due = watch_flow(bench, kept, o.valid & o.ready, beats=1, most=queue.depth)
    watch_progress(bench, ~o.valid & (due | ~segment.i.ready), segment.latency + 2)
    watch_stream(bench, o)
    watch_queue(bench, queue)
    watch_last(bench, o, 2)
    return bench


def deep_queue_bench(depth):
    queue = DeepQueue(stream.Signature(beat()), depth)
    bench, o, front = Bench(queue), queue.o, queue.parts["front"]
    give = o.valid & o.ready
    inside = bench.register(range(depth + 1), lambda n: n + queue.i_valid - give)
    bench.drive(queue.i_valid, bench.free() & (inside != depth))
    bench.drive(o.ready, bench.free())
    due = watch_flow(bench, queue.i_valid, give, beats=1, most=depth)
    watch_progress(bench, ~o.valid & due, queue.lead + queue.latency)
    watch_stream(bench, o)
    watch_queue(bench, front)
    used = bench.past(queue.parts["read"].step, queue.lead)
    _watch(bench, "deep queue", queue.parts["lane0"], used, used, 1)
    return bench


def serializer_bench():
    serializer = Serializer(beat(3), 1)
    (bench, take), o = driven(serializer, serializer.o.ready), serializer.o
    due = watch_flow(bench, take, o.valid & o.ready, beats=1, most=3, gain=3)
    bench.never("flow: beat lost", ~o.valid & (due | ~serializer.i.ready))
    watch_stream(bench, o)
    bench.never(
        "flow: payload changed",
        bench.past(o.valid & ~o.ready) & (o.p.as_value() != bench.past(o.p)),
    )
    return bench


@pytest.mark.parametrize(
    "options", [quick(beats=4, hop=3), slow(beats=8, hop=2), slow(beats=1, hop=1)]
)
def test_a_ring_keeps_each_beat_until_its_last_frame(options):
    prove(lambda: ring_bench(**options))


@pytest.mark.parametrize(
    "options",
    [
        quick(beats=5, single=True, pace=2),
        slow(beats=12),
        slow(beats=11),
        slow(beats=4, doublings=1),
    ],
)
def test_a_mirror_keeps_each_beat_until_both_its_reads(options):
    prove(lambda: mirror_bench(**options))


@pytest.mark.parametrize("options", [slow(taps=2), slow(taps=1, lanes=4)])
def test_a_segment_gives_each_kept_beat_once_and_overruns_nothing(options):
    prove(lambda: segment_bench(**options))


@pytest.mark.parametrize("options", [slow(depth=32)])
def test_a_deep_queue_gives_each_beat_once_and_overruns_neither_memory(options):
    prove(lambda: deep_queue_bench(**options))


def test_a_serializer_gives_each_part_once():
    prove(serializer_bench)
