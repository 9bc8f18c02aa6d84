"""The short FIFO at the output, which keeps the output's `ready` away from the pipeline."""

from itertools import pairwise
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import KEEP, delay, delay_valid, kept_register
from parafft.hdl.fabric.counter import Counter, UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import as_target

#: The beats that can still arrive once a FIFO has reached its credit limit: one for each register
#: in the loop, which are the counter, the credit and the source's valid.
UNSEEN = 3


class Read(NamedTuple):
    """What drives a lane's read address, and what its word drives."""

    address: Value
    word: Value


class Pointer(Part):
    """A FIFO's read pointer, which also gives its next value, to address a synchronous memory.

    Parameters
    ----------
    depth
        The modulus, a power of two.

    Ports
    -----
    step
        Advances the pointer.
    count
        The pointer.
    following
        The value that `count` will have in the next cycle. It depends combinationally on `step`.
    """

    def __init__(self, depth: int) -> None:
        count = Out(range(depth))
        super().__init__({"step": In(1), "count": count, "following": count})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.following.eq(_stepped(self.count, self.step))
        m.d.sync += self.count.eq(self.following)
        return m


class LaneReader(Part):
    """Offers one lane's words, in a FIFO that stretches across the device.

    The output's `ready` has two cycles to cross the device, and they have little logic in them. It
    goes to one register here, which chooses between the word that was on offer and the next one.
    The memory's address already points to that next word, and so never waits for `ready`.

    Parameters
    ----------
    width, depth
        Those of the lane's memory. The depth is a power of two.

    Ports
    -----
    free
        High if the output needs a new word in the next cycle: it is `ready`, or not `valid`.
    fresh
        High in the first cycle in which a beat is on offer.
    clear
        Stands for the reset.
    address, word
        The memory's read port, which has no latency.
    o
        The word on offer.
    """

    def __init__(self, width: int, depth: int) -> None:
        control = {"free": In(1), "fresh": In(1), "clear": In(1)}
        memory = {"address": Out(range(depth)), "word": In(width)}
        super().__init__({**control, **memory, "o": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pointer = Signal.like(self.address, reset_less=True)
        with m.If(self.clear):
            m.d.sync += pointer.eq(0)
        with m.Elif(self.fresh):
            m.d.sync += pointer.eq(_stepped(pointer, Const(1)))
        m.d.comb += [
            self.address.eq(pointer),
            self.o.eq(Mux(kept_register(m, self.free), self.word, delay(m, self.o))),
        ]
        return m


def _stepped(count: Value, step: Value) -> Value:
    """`count + step` in plain gates, which are faster than a carry chain for so few bits."""
    return count ^ Cat(step & count[:n].all() for n in range(len(count)))


class OutputQueue(Part):
    """A first-word-fall-through FIFO from beats with an early valid to a valid/ready stream.

    The write side has no back-pressure: the writer must count credits, so that the FIFO never holds
    more than `depth` beats. Each lane has a memory of its own.

    Parameters
    ----------
    signature
        The signature of `o`.
    depth
        The capacity in beats, a power of two.
    depths
        With `relay` registers, each of several lanes has a `LaneReader`. Otherwise they share one
        `Pointer`.

    Ports
    -----
    i_valid
        Early valid: high `lead` cycles before each beat.
    i
        The payload to write.
    o
        The output stream.

    Attributes
    ----------
    latency
        The cycles from a beat on `i` until it is offered on `o`, if the FIFO is empty.
    """

    lead = 2
    latency = 2

    def __init__(
        self, signature: stream.Signature, depth: int, *, depths: Pipelining = DEEP
    ) -> None:
        self.depth, payload = depth, signature.members["payload"].shape
        self._written = self.add("written", Counter(depth))
        self._level = self.add("level", UpDownCounter(depth))
        super().__init__({"i_valid": In(1), "i": In(payload), "o": Out(signature)})
        size = Shape.cast(self.i.samples.shape().elem_shape).width
        ends = [*range(0, size * len(self.i.samples), size), payload.size]
        #: The payload bits in each lane's memory. `last` and the sideband go with the last lane.
        self.columns = [range(*pair) for pair in pairwise(ends)]
        self._spread = len(self.columns) > 1 and bool(depths.relay)
        self.luts = depth.bit_length()
        if self._spread:
            self.luts = self.luts * len(self.columns) + payload.size

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        level, count = self._level, len(self.columns)
        m.d.comb += [
            self._written.step.eq(self.i_valid),
            level.up.eq(delay_valid(m, self.i_valid, self.lead + self.latency - 1)),
            level.down.eq(self.o.valid & self.o.ready),
            self.o.valid.eq(level.any),
        ]
        writes = fan_out(m, Cat(self.i_valid, self._written.digits[0]), count, self.lead)
        target = as_target(platform)
        lut_ram = target.lut_ram
        reads = self._lane_reads(m) if lut_ram and self._spread else self._shared_reads(m, lut_ram)
        for n, (bits, write, read) in enumerate(zip(self.columns, writes, reads, strict=True)):
            style = dict(target.lut_ram_style) if lut_ram else {"ramstyle": "no_rw_check"}
            memory = Memory(shape=len(bits), depth=self.depth, init=[], attrs=style)
            m.submodules[f"lane{n}"] = memory
            into = memory.write_port()
            out = memory.read_port(domain="comb" if lut_ram else "sync")
            m.d.comb += [
                Cat(into.en, into.addr).eq(write),
                into.data.eq(Value.cast(self.i)[bits.start : bits.stop]),
                out.addr.eq(read.address),
                read.word.eq(out.data),
            ]
        return m

    def _offered(self, bits: range) -> Value:
        return Value.cast(self.o.payload)[bits.start : bits.stop]

    def _shared_reads(self, m: Module, lut_ram: bool) -> list[Read]:
        """One pointer for all lanes. A block RAM's synchronous port needs it a cycle early."""
        m.submodules.head = head = Pointer(self.depth)
        m.d.comb += head.step.eq(self._level.down)
        address = head.count if lut_ram else head.following
        return [Read(address, self._offered(bits)) for bits in self.columns]

    def _lane_reads(self, m: Module) -> list[Read]:
        level, o, reads = self._level, self.o, []
        fresh = Signal(attrs=KEEP)
        was_reset = Signal(init=1)
        m.d.sync += [
            fresh.eq(Mux(o.valid, o.ready & (level.up | (level.count != 1)), level.up)),
            was_reset.eq(0),
        ]
        # The lanes are cleared `lead` cycles after the rest, which is before any beat is offered.
        clears, free = fan_out(m, was_reset, len(self.columns), self.lead), o.ready | ~o.valid
        for n, (bits, clear) in enumerate(zip(self.columns, clears, strict=True)):
            m.submodules[f"reader{n}"] = reader = LaneReader(len(bits), self.depth)
            m.d.comb += [reader.free.eq(free), reader.fresh.eq(fresh), reader.clear.eq(clear)]
            m.d.comb += self._offered(bits).eq(reader.o)
            reads.append(Read(reader.address, reader.word))
        return reads
