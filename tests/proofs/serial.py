"""The benches of the serial engine."""

from amaranth import Cat, Mux

from parafft.hdl.base.streams import layout_of
from parafft.hdl.frame.ports import MISFRAMED, OVERFLOW, Port
from parafft.hdl.ir.operations import Round, Rounding
from parafft.hdl.ir.pipelining import DEEP
from parafft.hdl.serial.memory import FrameMemory
from parafft.hdl.serial.scaler import PartScaler
from parafft.hdl.serial.unloader import Unloader

from .bench import Bench
from .flow import watch_flow, watch_last, watch_progress, watch_stream


def serial_section(part):
    """The counts at the ports, and the life of each word in each memory."""
    bench, i, o, beats = Bench(part), part.i, part.o, part.ports.o.beats
    for port in (i.valid, i.payload, o.ready):
        bench.drive(port, bench.free(port.shape()))
    bench.allow_resets()
    memories = [each for each in part.parts.values() if isinstance(each, FrameMemory)]
    most = beats * len(memories)
    due = watch_flow(bench, i.valid & i.ready, o.valid & o.ready, beats=beats, most=most)
    bench.never("flow: beat made up", o.valid & ~due)
    watch_progress(bench, ~o.valid & (due | ~i.ready), part.latency)
    watch_stream(bench, o)
    watch_last(bench, o, beats)
    for n, memory in enumerate(memories):
        _watch_word(bench, part, memory, n)
    if len(memories) > 1:
        busy = part.parts["scheduler"].busy
        bench.sometimes("flow: a beat enters during the passes", busy & i.valid & i.ready)
        bench.sometimes("flow: a beat leaves during the passes", busy & o.valid & o.ready)
    return bench


def _watch_word(bench, section, memory, number):
    """Follow one word, which the solver picks, from one frame to the next.

    It is loaded once, then read and written in turn in each pass, and left alone until the frame
    has been unloaded. So its `age` counts these accesses, and is odd while a read is due.
    """
    scheduler, processor = section.parts["scheduler"], section.parts["processor"]
    word, final = bench.fixed(1 << len(memory.bin)), 1 + 2 * (len(memory.bin) - 1)
    reads = _reads(bench, processor) & (scheduler.computing == number)
    writes = processor.write.enable & (scheduler.computing == number)
    bench.never("words: collision", (reads | writes) & ~memory.computing)
    bench.never("words: collision", memory.sample.enable & memory.computing)
    if not hasattr(memory.parts["ram"], "read_address"):
        bench.never("words: collision", reads & writes)

    loaded = memory.sample.enable & (memory.sample.address == word)
    read = reads & (processor.address == word)
    written = writes & (processor.write.address == word)
    unloading = scheduler.unloading == number
    freed = scheduler.unloaded & unloading
    age = bench.register(range(final + 1), lambda n: Mux(freed, 0, n + (loaded | read | written)))
    bench.never("words: overrun", loaded & (age != 0) | written & (age[0] | (age == 0)))
    bench.never("words: stale word", read & (~age[0] | (age == final)))
    offered = unloading & (bench.past(scheduler.unload) | section.o.valid)
    bench.never("words: stale word", offered & ((age != final) | memory.computing))
    again = bench.register(1, lambda before: before | freed)
    bench.sometimes(f"words: memory {number} is loaded again", again & loaded)


def _reads(bench, processor):
    """Whether the processor's read counts. A RAM reads in every cycle."""
    sequencer = processor.parts["sequencer"]
    begins, to_imaginary = sequencer.valid & (sequencer.phase == 0), 1 << len(sequencer.phase) - 1
    times = [
        time + more for time in processor.parts["butterfly"].reads for more in (0, to_imaginary)
    ]
    return Cat(bench.past(begins, time) for time in times).any()


def unloader(lanes, beats=4, to_word=2):
    """Each word of the memory is its own address, so the payload says where it was read."""
    width = beats.bit_length() + 1
    part = Unloader(
        Port(width, lanes, beats, (OVERFLOW, MISFRAMED)),
        layout_of([MISFRAMED]),
        PartScaler(Round(width, Rounding(0, width)), None, width, DEEP),
        to_word,
        order="natural",
        inverse=False,
        prefix=False,
    )
    bench, o = Bench(part), part.o
    busy = bench.register(1, lambda busy: part.start | busy & ~part.done)
    bench.drive(part.start, bench.free() & ~busy)
    bench.drive(part.word, bench.past(part.address, to_word))
    bench.drive(o.ready, bench.free())
    given = o.valid & o.ready
    k = bench.position(given, beats)
    for sample, bin_ in zip(o.p.samples, (k, (-k)[: len(k)]), strict=False):
        wrong = (sample.re != Cat(0, bin_[::-1])) | (sample.im != Cat(1, bin_[::-1]))
        bench.never("flow: wrong word", o.valid & wrong)
    bench.never("flow: beat made up", o.valid & ~busy)
    watch_progress(bench, busy & ~o.valid, part.latency)
    watch_stream(bench, o)
    watch_last(bench, o, beats)
    return bench
