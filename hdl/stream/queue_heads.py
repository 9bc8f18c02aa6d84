"""The read side of the output queue: one pointer for all lanes, or a part for each lane."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import KEEP, delay, kept_register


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


class LaneReader(Part):
    """Offers one lane's words sooner than a `LanePointer`, for a LUT and a register in each bit.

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
