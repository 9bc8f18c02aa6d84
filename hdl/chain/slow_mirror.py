"""The frame memory of the real split, for a chain with cycles to spare."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.frame.ports import FLAGS
from parafft.hdl.ir.pipelining import Pipelining

from .counters import at
from .mirror import frame_sideband
from .slices import slice_count, slices_of
from .step import Source, assigned, bits_of, layout_of, side_of, with_samples


class SlowMirror(Source):
    """A `Mirror` of one lane and one frame, in a narrow memory with a single port.

    It outputs each `x[k]` together with `x[M - k]`, and `x[0]` with itself. A sample goes in and
    out in slices, one a cycle. The next frame is accepted once the one before has left.

    The ports are those of `Source`. The output stays until the next `o_credit`, so this is for a
    `SlowSegment`. The latency is the cycles that a frame takes to enter, and one more.

    Parameters
    ----------
    beat
        The layout of the input payload.
    beats
        The beats in a frame of the largest size.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.
    depths
        The target's pipeline depths.

    Attributes
    ----------
    slices
        The cycles that an input beat takes.
    """

    holds = True

    def __init__(
        self, beat: data.StructLayout, beats: int, *, doublings: int = 0, depths: Pipelining
    ) -> None:
        samples, self._routing = layout_of(beat), depths.routing
        self.slices = slices = slice_count(bits_of(samples))
        width = -(-bits_of(samples) // slices)
        self._ram = self.add("ram", SinglePortRam(width, beats * slices, latency=depths.ram))
        self._beat = self.add("beat", frame_counter(beats, doublings))
        self._slice = self.add("slice", Counter(slices))
        self.latency = beats * slices + 1
        self.o_lead = 2 * slices + depths.routing + depths.ram
        self.luts = 0.6 * samples.size + 3 * beats.bit_length() + 16
        super().__init__(beat, with_samples(beat, data.ArrayLayout(samples.elem_shape, 2)))

    def elaborate(self, platform: object) -> Module:
        m, beat, piece, ram = self.module(), self._beat, self._slice, self._ram
        # Whether the memory has a whole frame, and whether the output has had a beat of it.
        full = Signal()
        begun = Signal()
        writing, take = self.i.valid & ~full, self.i.valid & self.i.ready
        spent = self.o_credit & begun
        starts = self.o_credit & full & ~(begun & beat.last)
        m.d.comb += [self.i.ready.eq(~full & piece.last), beat.step.eq(take | spent)]
        with m.If(beat.step & beat.last):
            m.d.sync += full.eq(~full)
        with m.If(self.o_credit):
            m.d.sync += begun.eq(starts)

        # Whether `x[k]` or `x[M - k]` is being read.
        reading = Signal(2)
        with m.If(starts | piece.last):
            m.d.sync += reading.eq(Cat(starts, reading[0]))
        # The last address that is written is `M - 1`, which is the partner of `k = 1`.
        k, first = beat.digits[0], at(m, beat, 0)
        image = Signal.like(k, reset_less=True)
        with m.If(take | spent & ~first):
            m.d.sync += image.eq(Mux(full, image - 1, k))
        address = Cat(piece.digits[0], Mux(reading[1] & ~first, image, k))
        word = mux(piece.digits[0], slices_of(Value.cast(self.i.p.samples), self.slices))
        m.d.comb += [
            piece.step.eq(writing | reading.any()),
            self.o_valid.eq(delay_valid(m, starts)),
            ram.address.eq(delay(m, address, self._routing)),
            ram.write_enable.eq(delay_valid(m, writing, self._routing)),
            ram.write_data.eq(delay(m, word, self._routing)),
        ]
        self._gather(m, delay_valid(m, reading.any(), self._routing + ram.latency))
        note = frame_sideband(m, take, side_of(m, self.i.payload), beat.last)
        m.d.comb += assigned(self.o, note)
        marks = (name for name in ("last", *FLAGS) if name in note.shape().members)
        m.d.comb += [self.o[name].eq(note[name] & beat.last) for name in marks]
        if "index" in note.shape().members:
            m.d.comb += self.o.index.eq(k)
        return m

    def _gather(self, m: Module, arriving: Value) -> None:
        """Shift the slices of both samples into the output's register."""
        word = self._ram.read_data
        pair = Signal(data.ArrayLayout(self.slices * len(word), 2), reset_less=True)
        with m.If(arriving):
            m.d.sync += pair.eq(Cat(pair, word)[len(word) :])
        m.d.comb += [Value.cast(x).eq(y) for x, y in zip(self.o.samples, pair, strict=True)]
