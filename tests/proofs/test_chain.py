"""Proofs of the streams before and behind the transform. See docs/proofs.md."""

import numpy as np
import pytest
from amaranth import Mux, ResetInserter, Signal
from amaranth.lib import stream

from parafft.hdl.chain.counters import Rotation
from parafft.hdl.chain.frame_buffer import FrameBuffer
from parafft.hdl.chain.loaded_table import LoadedTable
from parafft.hdl.chain.mirror import Mirror
from parafft.hdl.chain.overlap_adder import Discarder, OverlapAdder
from parafft.hdl.chain.ring import Fifo, Ring
from parafft.hdl.chain.segment import Inlet, Segment
from parafft.hdl.chain.serializer import Serializer
from parafft.hdl.chain.settings import GroupMarker
from parafft.hdl.chain.slow_mirror import SlowMirror
from parafft.hdl.chain.slow_segment import SlowInlet, SlowSegment
from parafft.hdl.chain.step import beat_of
from parafft.hdl.chain.taps import Taps
from parafft.hdl.chain.transposer import Transposer
from parafft.hdl.frame.ports import Field, Port
from parafft.hdl.ir.chain import Table
from parafft.hdl.ir.pipelining import DEEP, SHALLOW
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


def channels_bench(beats, hop, channels=2, turn=1, padded=False):
    """A frame of every channel is earned once the last of them has its beats."""
    ring = Ring(beat(), beats, hop, channels=channels, turn=turn, padded=padded)
    bench, take = driven(ring, ring.o_credit)
    whole = take & (bench.position(take, channels * turn) >= (channels - 1) * turn)
    first = hop if padded else beats
    filled = bench.register(
        range(first), lambda n: Mux(whole, Mux(n == first - 1, first - hop, n + 1), n)
    )
    storage = ring.parts["storage"]
    most = (storage.parts["lane0"].depth // hop + channels) * beats
    watch_source(bench, ring, Mux(whole & (filled == first - 1), channels * beats, 0), most)
    place, used = bench.position(ring.o_valid, beats), ring.o_valid
    if padded:  # The zeros before the stream are not read from the memory.
        ends = ring.o_valid & (
            bench.position(ring.o_valid, channels * beats) == channels * beats - 1
        )
        start = bench.register(range(beats + hop), lambda n: n + Mux(ends & (n < beats), hop, 0))
        used &= start + place >= beats - hop
    late = int(channels > 1)
    for read in _storage(bench, storage, bench.past(used, late), 1, bench.past(place < hop, late)):
        _watch(bench, "ring", *read)
    return bench


def transposer_bench(rows, columns, lanes=1):
    transposer = Transposer(beat(lanes), rows, columns)
    bench, take = driven(transposer, transposer.o_credit)
    page, ram = rows * columns // lanes, transposer.parts["lane0"]
    whole = take & (bench.position(take, page) == page - 1)
    watch_source(bench, transposer, Mux(whole, page, 0), ram.depth)
    wait = transposer.o_lead - transposer.parts["gather"].latency - ram.latency - 1
    used = bench.past(transposer.o_valid, wait)
    _watch(bench, "corner turn", ram, used, used, 1)
    return bench


def rotation_bench(beats, turn):
    buffer = FrameBuffer(beat(), beats, rotation=Rotation(beats, turn, start=turn))
    bench, take = driven(buffer, buffer.o_credit)
    storage = buffer.parts["storage"]
    whole = take & (bench.position(take, beats) == beats - 1)
    watch_source(bench, buffer, Mux(whole, beats, 0), storage.parts["lane0"].depth)
    for read in _storage(bench, storage, bench.past(buffer.o_valid), 1):
        _watch(bench, "rotation", *read)
    return bench


def stream_bench(step):
    """Of each frame of 3 beats, 2 go on: the last two of a discard, or an adder's outer two."""
    steps = {"discard": Discarder(beat(), 3, 1), "add": OverlapAdder(beat(), 3, 2, 3)}
    segment = Segment(Inlet(beat()), {step: steps[step]})
    (bench, take), o, queue = driven(segment, segment.o.ready), segment.o, segment.parts["queue"]
    kept = take & (bench.position(take, 3) != (step == "add"))
    due = watch_flow(bench, kept, o.valid & o.ready, beats=1, most=queue.depth)
    watch_progress(bench, ~o.valid & (due | ~segment.i.ready), segment.latency + 2)
    watch_stream(bench, o)
    watch_queue(bench, queue)
    return bench


def table_bench(beats):
    """The bank that a frame reads is the same throughout, and is never the one being written."""
    table = LoadedTable(Table(4, np.ones((beats, 1), int), np.arange(beats)), 1)
    bench, ram = Bench(table), table.parts["lane0"]
    for port in (table.step, table.table.valid, table.table.payload):
        bench.drive(port, bench.free(port.shape()))
    used, bank = bench.past(table.step, 2), ram.read_address[0]
    within = bench.position(used, beats) != 0
    opened = bench.register(1, lambda before: Mux(used, bank, before))
    bench.never("table: a mixture", used & within & (bank != opened))
    bench.never("table: a mixture", ram.write_enable & within & (ram.write_address[0] == opened))
    bench.sometimes("table: the banks swap", used & (bank != opened))
    _watch(bench, "table", ram, used, used, None)
    between = bench.position(table.step, beats) == 0
    watch_progress(bench, ~table.table.ready & between, 1)
    return bench


def groups_bench():
    """A group has as many frames as the setting said on its first beat, and that beat's shift."""
    frames, shift = Field("frames", 3, least=1), Field("shift", 3)
    marker = GroupMarker(beat(), 2, frames, shift)
    bench, take = driven(marker, marker.o.ready, marker.settings.shift)
    asked = bench.free(2)
    bench.drive(marker.settings.frames, asked := Mux(asked == 0, 1, asked))
    left = bench.register(range(7), lambda n: Mux(take, Mux(n == 0, 2 * asked, n) - 1, n))
    held = bench.register(2, lambda n: Mux(left == 0, marker.settings.shift, n))
    bench.never("group: misplaced", marker.o.p.closes != Mux(left == 0, asked == 1, left <= 2))
    bench.never("group: two shifts", (left != 0) & (marker.o.p.shift != held))
    bench.sometimes("group: the setting changes", (left != 0) & (marker.settings.shift != held))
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


def segment_bench(taps, lanes=1, mhz=None):
    """With two taps, the first frame is dropped."""
    depths = DEEP.at(mhz)
    segment = Segment(Inlet(beat(lanes), depths), {"taps": Taps(beat(lanes), 2, taps)}, depths)
    (bench, take), o, queue = driven(segment, segment.o.ready), segment.o, segment.parts["queue"]
    dropped = bench.register(range(3), lambda n: n + (take & (n < 2 * (taps - 1))))
    kept = take & (dropped == 2 * (taps - 1))
    due = watch_flow(bench, kept, o.valid & o.ready, beats=1, most=queue.depth)
    watch_progress(bench, ~o.valid & (due | ~segment.i.ready), segment.latency + 2)
    watch_stream(bench, o)
    watch_queue(bench, queue)
    watch_last(bench, o, 2)
    return bench


def slow_segment_bench(source):
    """A mirror gives frames of 4 beats whole. Behind an inlet, one beat in 3 is dropped."""
    if source == "mirror":
        segment = SlowSegment(SlowMirror(beat(), 4, depths=SHALLOW), {})
    else:
        segment = SlowSegment(SlowInlet(beat()), {"discard": Discarder(beat(), 3, 1)})
    (bench, take), o = driven(segment, segment.o.ready), segment.o
    if source == "mirror":
        due = watch_flow(bench, take, o.valid & o.ready, beats=4, most=4)
    else:
        kept = take & (bench.position(take, 3) != 0)
        due = watch_flow(bench, kept, o.valid & o.ready, beats=1, most=1)
    watch_progress(bench, ~o.valid & (due | ~segment.i.ready), segment.pace)
    watch_stream(bench, o)
    stalled = bench.past(o.valid & ~o.ready)
    bench.never("flow: payload changed", stalled & (o.p.as_value() != bench.past(o.p)))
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
        quick(beats=3, hop=2),
        slow(beats=3, hop=3, turn=2),
        slow(beats=4, hop=1, channels=1, padded=True),
    ],
)
def test_a_ring_keeps_its_channels_apart_and_reads_no_padding(options):
    prove(lambda: channels_bench(**options))


@pytest.mark.parametrize("options", [slow(rows=3, columns=4), slow(rows=2, columns=4, lanes=2)])
def test_a_corner_turn_keeps_each_word_until_it_is_read(options):
    prove(lambda: transposer_bench(**options))


@pytest.mark.parametrize("options", [slow(beats=3, turn=1)])
def test_a_rotation_keeps_each_word_until_it_is_read(options):
    prove(lambda: rotation_bench(**options))


@pytest.mark.parametrize("options", [slow(step="discard"), slow(step="add")])
def test_a_stream_without_frames_has_each_kept_beat_once(options):
    prove(lambda: stream_bench(**options))


def test_no_frame_reads_two_tables():
    prove(lambda: table_bench(3))


def test_a_group_keeps_its_settings():
    prove(groups_bench)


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


@pytest.mark.parametrize("options", [slow(taps=2), slow(taps=1, lanes=4), slow(taps=2, mhz=50)])
def test_a_segment_gives_each_kept_beat_once_and_overruns_nothing(options):
    prove(lambda: segment_bench(**options))


@pytest.mark.parametrize("options", [quick(source="inlet"), slow(source="mirror")])
def test_a_slow_segment_gives_each_kept_beat_once_and_holds_it(options):
    prove(lambda: slow_segment_bench(**options))


@pytest.mark.parametrize("options", [slow(depth=32)])
def test_a_deep_queue_gives_each_beat_once_and_overruns_neither_memory(options):
    prove(lambda: deep_queue_bench(**options))


def test_a_serializer_gives_each_part_once():
    prove(serializer_bench)
