"""The input port of the serial engine."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.rounder import rounded
from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, delay_valid, enabled_register
from parafft.hdl.base.streams import stream_of
from parafft.hdl.frame.ports import INVERSE, Port
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.stream.limiter import Limiter

from .addresses import oriented, unused_bits, write_layout

#: The cycles that a sample takes: one to write each of its parts.
SAMPLE_CYCLES = 2


class Loader(Part):
    """Writes one frame from a stream into a memory, and keeps the frame's sideband.

    It takes a sample in every second cycle at the most. As in an `InputPort`, frames are delimited
    by counting, and a `last` in the wrong place sets `misframed`. For an inverse transform, each
    part goes to the other's address.

    Parameters
    ----------
    port
        The format of the input stream, which has one lane.
    rounding
        From an input's part to a word of the memory.
    inverse
        Whether all frames are for the inverse. If the port has a field `inverse`, that decides.
    bit_reversed
        Whether the samples come in bit-reversed order.

    Ports
    -----
    start
        A pulse that lets one frame in. `i.ready` is high from the next cycle.
    i, write
        The stream, and the memory's port.
    done
        A pulse `to_done` cycles after the last handshake, when the frame has been written.
    note
        The frame's sideband, from `done` until the next `start`. See `Limiter`.
    """

    def __init__(
        self,
        port: Port,
        rounding: Rounding,
        depths: Pipelining,
        *,
        inverse: bool,
        bit_reversed: bool,
    ) -> None:
        self._port, self._rounding, self._depths = port, rounding, depths
        self._inverse, self._bit_reversed = inverse, bit_reversed
        self._limiter = self.add("limiter", Limiter(port.fields, port.doublings))
        self.to_done = SAMPLE_CYCLES + max(rounding.latency(depths), self._limiter.latency)
        self.luts = 12 + port.width + rounding.luts + 2 * ceil_log2(port.beats)
        control = {"start": In(1), "done": Out(1), "note": Out(self._limiter.o.shape())}
        write = Out(write_layout(port.beats, rounding.width))
        super().__init__(
            {"i": In(stream_of(port)), "write": write, **control, **size_port(port.doublings)}
        )

    def elaborate(self, platform: object) -> Module:
        m, i, bits = self.module(), self.i, ceil_log2(self._port.beats)
        # The cycles after a handshake, in which `part` holds the real and the imaginary part.
        real = delay_valid(m, i.valid & i.ready)
        imaginary = delay_valid(m, real)
        sample = i.p.samples[0]
        part = delay(m, Mux(i.ready, sample.re, delay(m, sample.im)))

        unused = oriented(unused_bits(self, bits), backwards=self._bit_reversed)
        count = Signal(bits)
        with m.If(imaginary):
            m.d.sync += count.eq((count | unused) + 1)
        at_end = (count | unused).all()
        m.d.sync += i.ready.eq(self.start | real & ~at_end | i.ready & ~i.valid)

        swapped, wait = self._sideband(m, real, at_end), self._rounding.latency(self._depths)
        position = oriented(count | unused, backwards=self._bit_reversed)
        m.d.comb += [
            self.write.enable.eq(delay_valid(m, real | imaginary, wait)),
            self.write.address.eq(delay(m, Cat(imaginary ^ swapped, position), wait)),
            self.write.word.eq(rounded(m, part, self._rounding, self._depths)),
            self.done.eq(delay_valid(m, real & at_end, self.to_done - 1)),
        ]
        return m

    def _sideband(self, m: Module, taken: Value, at_end: Value) -> Value:
        """Drive `note`, and return whether the frame is for the inverse."""
        i, limiter = self.i, self._limiter
        first = Signal(init=1)
        # Whether `last` has disagreed with the count anywhere in this frame.
        stray = Signal(reset_less=True)
        wrong = delay(m, i.p.last) != at_end
        with m.If(taken):
            m.d.sync += [first.eq(at_end), stray.eq(wrong | ~first & stray)]
        held = {"misframed": stray}
        for field in self._port.fields:
            # An earlier stage's flag is valid on the last beat, and other fields on the first.
            value = enabled_register(m, i.p[field.name], i.ready & (first | field.closing))
            held[field.name] = value | held.get(field.name, 0)
        m.d.comb += [limiter.i[name].eq(value) for name, value in held.items()]
        m.d.comb += self.note.eq(limiter.o)
        return held[INVERSE.name] if INVERSE in self._port.fields else Const(self._inverse)
