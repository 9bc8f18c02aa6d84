"""Whose turn it is in the serial engine: the loader's, the processor's or the unloader's."""

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part


class Scheduler(Part):
    """Takes each of one or two memories through loading, the passes and unloading.

    With one memory the three take turns. With two, frames alternate between them: while the
    processor works in one, the other is unloaded and then loaded with the next frame.

    Ports
    -----
    load, compute, unload
        Pulses that start the three. With two memories, `load` is also the moment to move the
        sideband of the frame before it from the loader to the unloader.
    loaded, computed, unloaded
        Their pulses when they are done.
    loading, computing, unloading
        The memory of each one's present frame, or else of its next.
    busy
        High while the processor has its memory.

    Attributes
    ----------
    latency
        The cycles from a pulse that says done to the start that waits only for that.
    """

    def __init__(self, memories: int) -> None:
        self._overlaps = memories > 1
        self.latency = int(self._overlaps)
        self.luts = 3 + 12 * self._overlaps
        starts = dict.fromkeys(("load", "compute", "unload", "busy"), Out(1))
        ends = dict.fromkeys(("loaded", "computed", "unloaded"), In(1))
        places = dict.fromkeys(("loading", "computing", "unloading"), Out(range(memories)))
        super().__init__({**starts, **ends, **places})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        after_reset = Signal(init=1)
        m.d.sync += after_reset.eq(0)
        m.d.comb += self.busy.eq(_between(m, self.compute, self.computed))
        if not self._overlaps:
            m.d.comb += self.load.eq(after_reset | self.unloaded)
            m.d.comb += [self.compute.eq(self.loaded), self.unload.eq(self.computed)]
            return m
        hand_over = Signal()
        waiting = _between(m, self.loaded, self.compute)
        finished = _between(m, self.computed, self.unload)
        # Whether the loader has the sideband of a whole frame, and whether the unloader has one.
        # Once the unloader has none, the other memory is empty.
        full, noted = _between(m, self.loaded, hand_over), _between(m, hand_over, self.unloaded)
        m.d.comb += [
            hand_over.eq(full & ~noted),
            self.load.eq(after_reset | hand_over),
            self.compute.eq(waiting & ~self.busy),
            self.unload.eq(finished & noted & ~_between(m, self.unload, self.unloaded)),
        ]
        m.d.sync += [
            self.loading.eq(self.loading ^ self.loaded),
            self.computing.eq(self.computing ^ self.computed),
            self.unloading.eq(self.unloading ^ self.unloaded),
        ]
        return m


def _between(m: Module, first: Value, second: Value) -> Value:
    """High from the cycle after the pulse `first`, up to and including the pulse `second`."""
    flag = Signal()
    m.d.sync += flag.eq(first | flag & ~second)
    return flag
