"""The short FIFO at the output, which keeps the output's `ready` away from the pipeline."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import KEEP, delay_valid
from parafft.hdl.fabric.counter import Counter, UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import as_target

from .queue_heads import LanePointer, LaneReader, Pointer

#: The beats that can still arrive once a FIFO has reached its credit limit: one for each register
#: in the loop, which are the counter, the credit and the source's valid.
UNSEEN = 3
#: With more lanes than this, the way from `ready` through a `LanePointer` and its memory would set
#: the clock rate. Up to it, `LaneReader`s would take a LUT and a register more for each bit.
MOST_LANE_POINTERS = 16


class Read(NamedTuple):
    """What drives a lane's read address, and what its word drives."""

    address: Value
    word: Value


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
        With `relay` registers, each of several lanes has a `LanePointer` or a `LaneReader`.
        Otherwise they share one `Pointer`.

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
        lanes, self.luts = len(self.columns), depth.bit_length()
        #: How a queue in LUT RAM is read.
        self._reads: Callable[[Module], list[Read]] = self._shared_reads
        if depths.relay and lanes > MOST_LANE_POINTERS:
            self._reads, self.luts = self._lane_readers, self.luts * lanes + payload.size
        elif depths.relay and lanes > 1:
            self._reads, self.luts = self._lane_pointers, 2 * self.luts * lanes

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
        reads = self._reads(m) if lut_ram else self._shared_reads(m, early=True)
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

    def _shared_reads(self, m: Module, *, early: bool = False) -> list[Read]:
        """One pointer for all lanes. A block RAM's synchronous port needs it a cycle `early`."""
        m.submodules.head = head = Pointer(self.depth)
        m.d.comb += head.step.eq(self._level.down)
        address = head.following if early else head.count
        return [Read(address, self._offered(bits)) for bits in self.columns]

    def _lane_pointers(self, m: Module) -> list[Read]:
        level, reads = self._level, []
        # The inverse of `o.valid`, from a register that drives nothing but the lanes.
        empty = Signal(init=1, attrs=KEEP)
        m.d.sync += empty.eq(~level.up & Mux(level.down, level.count == 1, ~level.any))
        for n, (bits, clear) in enumerate(zip(self.columns, self._clears(m), strict=True)):
            m.submodules[f"head{n}"] = head = LanePointer(self.depth)
            m.d.comb += [head.ready.eq(self.o.ready), head.empty.eq(empty), head.clear.eq(clear)]
            reads.append(Read(head.address, self._offered(bits)))
        return reads

    def _lane_readers(self, m: Module) -> list[Read]:
        level, o, reads = self._level, self.o, []
        fresh = Signal(attrs=KEEP)
        m.d.sync += fresh.eq(Mux(o.valid, o.ready & (level.up | (level.count != 1)), level.up))
        clears, free = self._clears(m), o.ready | ~o.valid
        for n, (bits, clear) in enumerate(zip(self.columns, clears, strict=True)):
            m.submodules[f"reader{n}"] = reader = LaneReader(len(bits), self.depth)
            m.d.comb += [reader.free.eq(free), reader.fresh.eq(fresh), reader.clear.eq(clear)]
            m.d.comb += self._offered(bits).eq(reader.o)
            reads.append(Read(reader.address, reader.word))
        return reads

    def _clears(self, m: Module) -> Sequence[Value]:
        """Each lane's reset. It comes `lead` cycles late, which is before any beat is offered."""
        was_reset = Signal(init=1)
        m.d.sync += was_reset.eq(0)
        return fan_out(m, was_reset, len(self.columns), self.lead)
