"""The output port of the serial engine."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, enabled_register
from parafft.hdl.base.streams import carried, field_names, stream_of
from parafft.hdl.fabric.sizes import halvings
from parafft.hdl.frame.ports import Port
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.scaling.exponent import scale_layout

from .addresses import oriented, unused_bits
from .scaler import PartScaler

#: The cycles from `start`, or from the handshake that ends a stall, to the next read.
_TO_READ = 2


class Unloader(Part):
    """Reads one frame from a memory, scales it, and gives it as a stream with its sideband.

    It has no FIFO, only the register that holds the beat on offer. The reads run ahead of that
    register, a part in each cycle. If a beat arrives while the one before has not been taken, all
    that is in flight is dropped, and read again after the handshake.

    Parameters
    ----------
    port
        The format of the output stream. With two lanes, bin `k` comes with its mirror image, bin
        `-k`, as from a `Mirror`.
    note
        The layout of the sideband. Those of its fields that `port` also has are output.
    scaler
        From a word to a part of a bin.
    to_word
        The cycles from `address` to `word`.
    order
        "natural", "centered", or "native" for bit-reversed.
    inverse
        Whether all frames are for the inverse. If the sideband has a field `inverse`, that decides.
    prefix
        Whether the frame's last beats also come before it, as many as the field `prefix` says.

    Ports
    -----
    start, done
        A pulse that starts a frame, and one a cycle after its last handshake.
    note, scale
        The frame's sideband and any block exponent, steady from `start` to `done`.
    address, word, o
        The memory's port, and the stream.

    Attributes
    ----------
    latency
        The cycles from `start` until the first beat is offered.
    pace
        The cycles from beat to beat, if nothing stalls.
    """

    def __init__(
        self,
        port: Port,
        note: data.StructLayout,
        scaler: PartScaler,
        to_word: int,
        *,
        order: str,
        inverse: bool,
        prefix: bool,
    ) -> None:
        self._port, self._order, self._inverse, self._prefix = port, order, inverse, prefix
        self._bits, self.pace = ceil_log2(port.beats), port.parts
        self._scaler = self.add("scaler", scaler)
        assert scaler.lead <= _TO_READ + to_word
        #: A register behind the negation that finds the mirror image.
        self._mirroring = int(port.lanes > 1)
        self._to_part = self._mirroring + to_word + scaler.latency
        self.latency = _TO_READ + self._to_part + self.pace
        self.luts = 16 + self._bits * (
            3 + 2 * prefix + 2 * self._mirroring + 2 * bool(port.doublings)
        )
        control = {"start": In(1), "done": Out(1), "note": In(note), **size_port(port.doublings)}
        if scaler.scaling and scaler.scaling.block:
            control["scale"] = In(scale_layout(scaler.scaling))
        memory = {"address": Out(range(2 * port.beats)), "word": In(scaler.x.shape())}
        super().__init__({**control, **memory, "o": Out(stream_of(port))})

    def elaborate(self, platform: object) -> Module:
        m, o = self.module(), self.o
        given, free = o.valid & o.ready, ~o.valid | o.ready
        active = Signal()
        reading = Signal()
        count = self._count(m, given)
        arriving = self._read(m, count, reading)
        m.d.sync += [
            active.eq(self.start | active & ~(given & o.p.last)),
            reading.eq(Mux(reading, ~(arriving & o.valid & ~o.ready), ~o.valid) & active),
            self.done.eq(given & o.p.last),
            o.p.last.eq(count.all()),
        ]
        # Bit `n` is high as part `n + 1` of a beat arrives. The reads run past the frame's end.
        filling = Signal(self.pace - 1)
        accepted = arriving & free & ~(o.valid & o.p.last)
        m.d.sync += [filling.eq(Cat(accepted, filling)), o.valid.eq(filling[-1] | ~free)]
        parts = (sample[part] for sample in o.p.samples for part in ("re", "im"))
        for part, enable in zip(parts, (free & ~filling.any(), *filling), strict=True):
            m.d.comb += part.eq(enabled_register(m, self._scaler.y, enable))
        self._sideband(m, count, filling.any())
        return m

    def _oriented(self, value: Value) -> Value:
        """From a count of beats to a position, or back."""
        return oriented(value, backwards=self._order != "native")

    @property
    def _unused(self) -> Value:
        """The bits of a count that stay 1 at the present size, so that the carry passes them."""
        return self._oriented(unused_bits(self, self._bits))

    def _count(self, m: Module, given: Value) -> Value:
        """The count of the beat on offer, or else the next. A further bit is 0 during a prefix."""
        count = Signal(self._bits + self._prefix, reset_less=True)
        first = Const(0)
        if self._prefix:
            beats = self.note.prefix
            if self._order == "native" and self._port.doublings:
                beats <<= halvings(m, self.doubled)
            first = self._port.beats - beats
        with m.If(self.start | given):
            m.d.sync += count.eq(Mux(self.start, first, count + 1) | self._unused)
        return count

    def _position(self, count: Value) -> Value:
        """Where the bin of that beat lies. Centering inverts the highest bit of its number."""
        position, unused = self._oriented(count[: self._bits]), unused_bits(self, self._bits)
        if self._order == "centered":
            position ^= ~unused & Cat(1, unused[:-1])
        return position

    def _read(self, m: Module, count: Value, reading: Value) -> Value:
        """Read on from `count`. Return whether the scaler gives the first part of a beat."""
        slot = Signal(range(self.pace), reset_less=True)
        ahead = Signal(self._bits, reset_less=True)
        m.d.sync += slot.eq(Mux(reading, slot + 1, 0))
        with m.If(~reading | slot.all()):
            m.d.sync += ahead.eq(Mux(reading, ahead + 1 | self._unused, count))
        beat = ahead
        if self._mirroring:
            beat = (ahead ^ slot[1].replicate(self._bits)) + slot[1] | self._unused
        swapped = self.note.inverse if "inverse" in field_names(self.note) else self._inverse
        address = Cat(slot[0] ^ swapped, self._position(beat))
        m.d.comb += self.address.eq(delay(m, address, self._mirroring))
        m.d.comb += self._scaler.x.eq(self.word)
        firsts = Signal(self._to_part)
        m.d.sync += firsts.eq(Mux(reading & ~self.done, Cat(slot == 0, firsts), 0))
        return firsts[-1]

    def _sideband(self, m: Module, count: Value, filling: Value) -> None:
        """Drive the output's fields, and tell the scaler its shift."""
        o, note, scaler = self.o.p, self.note, self._scaler
        # Whether any part so far was saturated.
        overflow = Signal(reset_less=True)
        clipped = filling & (scaler.clipped | delay(m, scaler.clipped))
        m.d.sync += overflow.eq(~self.start & (overflow | clipped))
        earlier = {name: note[name] for name in field_names(note)}
        m.d.comb += carried(o, note)
        m.d.comb += [
            o.overflow.eq(o.last & (overflow | earlier.get("overflow", 0))),
            o.misframed.eq(o.last & note.misframed),
        ]
        if "index" in field_names(o):
            m.d.comb += o.index.eq((self._position(count) & ~unused_bits(self, self._bits))[::-1])
        if scaler.scaling and scaler.scaling.block:
            # An earlier transform's block exponent adds to this one's.
            m.d.comb += o.exponent.eq(delay(m, self.scale.exponent + earlier.get("exponent", 0)))
            m.d.comb += scaler.drop.eq(self.scale.drop)
        elif scaler.scaling and scaler.scaling.kind == "runtime":
            m.d.comb += scaler.drop.eq(note.shift)
