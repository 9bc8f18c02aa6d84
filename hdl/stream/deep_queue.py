"""An output FIFO that is too deep for its memory to respond to `ready` within one cycle."""

from amaranth import Cat, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.counter import Counter, UpDownCounter, at_most
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .output_queue import UNSEEN, OutputQueue

#: The largest depth at which an `OutputQueue` keeps a fast clock, and the depth of the prefetch
#: FIFO of a `DeepQueue`.
DEEPEST, FRONT = 32, 16


class DeepQueue(Part):
    """A deep output FIFO: a pipelined RAM that is prefetched into a short `OutputQueue`.

    The parameters, the ports and the meanings of `lead` and `latency` are those of `OutputQueue`.
    Only the short FIFO responds to `o.ready` within the cycle.
    """

    lead = OutputQueue.lead
    #: The cycles from the decision to read until the data is at the prefetch FIFO: the fan-out of
    #: the address, the RAM, and one routing register.
    _TO_FRONT = lead + Ram.latency + 1
    latency = _TO_FRONT + OutputQueue.latency
    luts = 4

    def __init__(
        self, signature: stream.Signature, depth: int, *, depths: Pipelining = DEEP
    ) -> None:
        self.depth = depth
        self._front = front = self.add("front", OutputQueue(signature, FRONT, depths=depths))
        self._rams = [
            self.add(f"lane{n}", Ram(len(bits), depth)) for n, bits in enumerate(front.columns)
        ]
        self._written = self.add("written", Counter(depth))
        self._read = self.add("read", Counter(depth))
        self._stored = self.add("stored", UpDownCounter(depth))
        self._owed = self.add("owed", UpDownCounter(FRONT))
        super().__init__({"i_valid": In(1), "i": In(front.i.shape()), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        m, front, stored, owed = self.module(), self._front, self._stored, self._owed
        wiring.connect(m, front.o, wiring.flipped(self.o))
        # Credit for the prefetch FIFO. `owed` counts the beats that were fetched and have not left.
        room = delay(m, at_most(owed.count, FRONT - UNSEEN))
        fetched = delay_valid(m, fetch := stored.any & room)
        m.d.comb += [
            self._written.step.eq(self.i_valid),
            stored.up.eq(delay_valid(m, self.i_valid, self.lead - 1)),
            stored.down.eq(fetch),
            self._read.step.eq(fetch),
            owed.up.eq(fetched),
            owed.down.eq(delay_valid(m, self.o.valid & self.o.ready)),
            front.i_valid.eq(delay_valid(m, fetched, self._TO_FRONT - front.lead - 1)),
        ]
        count = len(self._rams)
        writes = fan_out(m, Cat(self.i_valid, *self._written.digits), count, self.lead)
        reads = fan_out(m, self._read.digits[0], count, self.lead)
        for ram, bits, write, read in zip(self._rams, front.columns, writes, reads, strict=True):
            m.d.comb += [
                Cat(ram.write_enable, ram.write_address).eq(write),
                ram.write_data.eq(Value.cast(self.i)[bits.start : bits.stop]),
                ram.read_address.eq(read),
            ]
        m.d.comb += front.i.eq(delay(m, Cat(ram.read_data for ram in self._rams)))
        return m


def queue_for(depth: int, depths: Pipelining) -> type[DeepQueue] | type[OutputQueue]:
    """The FIFO class for a depth. A target with no routing registers never needs a `DeepQueue`."""
    return DeepQueue if depth > DEEPEST and depths.routing else OutputQueue
