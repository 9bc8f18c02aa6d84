"""The short FIFO at the output, which keeps the output's `ready` away from the pipeline."""

from itertools import pairwise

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

#: The beats that can still arrive once a FIFO has reached its credit limit: one for each register
#: in the loop, which are the counter, the credit and the source's valid.
UNSEEN = 3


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


class LanePointer(Part):
    """One lane's own read pointer, for a FIFO that stretches across the device.

    The handshake goes into a register here with no logic on its way, so it has the whole cycle for
    the route. The pointer is stepped behind that register, by one LUT before the lane's memory.

    Parameters
    ----------
    depth
        The modulus, a power of two.

    Ports
    -----
    ready, empty
        The output's `ready`, and the inverse of its `valid`.
    clear
        Stands for the reset. It must come at least a cycle after the last handshake.
    address
        The place of the beat that is on offer.
    after
        The place behind the one that `address` had a cycle ago.
    """

    def __init__(self, depth: int) -> None:
        inputs = {"ready": In(1), "empty": In(1), "clear": In(1)}
        super().__init__({**inputs, "address": Out(range(depth)), "after": Out(range(depth))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken = Signal(reset_less=True, attrs=KEEP)
        before = Signal.like(self.address, reset_less=True)
        after = Signal.like(self.address, init=1, reset_less=True)
        m.d.comb += [self.address.eq(Mux(taken, after, before)), self.after.eq(after)]
        m.d.sync += [
            # Each of these multiplexers maps to a flip-flop's reset pin.
            taken.eq(Mux(self.empty, 0, self.ready)),
            before.eq(Mux(self.clear, 0, self.address)),
            after.eq(Mux(self.clear, 1, _stepped(after, taken))),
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
        With `relay` registers, each of several lanes has a `LanePointer`. Otherwise they share one.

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
        self.luts = (2 * len(self.columns) if self._spread else 1) * depth.bit_length()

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
        lut_ram, heads = target.lut_ram, self._heads(m, target.lut_ram)
        for n, (bits, write) in enumerate(zip(self.columns, writes, strict=True)):
            style = dict(target.lut_ram_style) if lut_ram else {"ramstyle": "no_rw_check"}
            memory = Memory(shape=len(bits), depth=self.depth, init=[], attrs=style)
            m.submodules[f"lane{n}"] = memory
            into = memory.write_port()
            out = memory.read_port(domain="comb" if lut_ram else "sync")
            m.d.comb += [
                Cat(into.en, into.addr).eq(write),
                into.data.eq(Value.cast(self.i)[bits.start : bits.stop]),
                out.addr.eq(heads[n]),
                Value.cast(self.o.payload)[bits.start : bits.stop].eq(out.data),
            ]
        return m

    def _heads(self, m: Module, lut_ram: bool) -> list[Value]:
        """The read address of each lane. A block RAM's synchronous port needs it a cycle early."""
        if lut_ram and self._spread:
            return self._lane_heads(m)
        m.submodules.head = head = Pointer(self.depth)
        m.d.comb += head.step.eq(self._level.down)
        return [head.count if lut_ram else head.following] * len(self.columns)

    def _lane_heads(self, m: Module) -> list[Value]:
        level, heads = self._level, []
        # The inverse of `o.valid`, from a register that drives nothing but the lanes.
        empty = Signal(init=1, attrs=KEEP)
        was_reset = Signal(init=1)
        m.d.sync += [
            empty.eq(~level.up & Mux(level.down, level.count == 1, ~level.any)),
            was_reset.eq(0),
        ]
        # The lanes are cleared `lead` cycles after the rest, which is before any beat is offered.
        for n, clear in enumerate(fan_out(m, was_reset, len(self.columns), self.lead)):
            m.submodules[f"head{n}"] = head = LanePointer(self.depth)
            m.d.comb += [head.ready.eq(self.o.ready), head.empty.eq(empty), head.clear.eq(clear)]
            heads.append(head.address)
        return heads
