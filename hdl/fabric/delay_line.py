"""A delay that counts beats, not cycles."""

from itertools import islice

from amaranth import Module

from parafft.hdl.base.block import Block
from parafft.hdl.base.registers import shift_register
from parafft.hdl.base.sample import samples

from .counter import Counter
from .fan_out import fan_out
from .storage import Storage

#: A line shorter than this is a shift register.
SHORTEST_RAM = 8


class DelayLine(Block):
    """As each beat arrives, `o` is the one from `depth` beats before."""

    lead = 3

    def __init__(self, width: int, lanes: int, depth: int, *, relay: int = 1) -> None:
        self._depth, self._relay, self._ram = depth, relay, None
        if depth >= SHORTEST_RAM:
            shape = samples(width, lanes).elem_shape
            storage = Storage(shape, depth, lanes, write_lead=self.lead, read_lead=1, relay=relay)
            assert storage.latency == self.lead
            self._ram = self.add("address", Counter(depth)), self.add("storage", storage)
        super().__init__(samples(width, lanes), samples(width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        if self._ram:
            counter, storage = self._ram
            m.d.comb += [
                counter.step.eq(self.i_valid),
                storage.write_enable.eq(self.i_valid),
                storage.write_address.eq(counter.digits[0]),
                storage.write_data.eq(self.i),
                storage.read_address.eq(counter.digits[0]),
                self.o.eq(storage.read_data),
            ]
            return m
        count = len(self.i) * self._depth
        enables = iter(fan_out(m, self.i_valid, count, self.lead, relay=self._relay))
        for word, o in zip(self.i, self.o, strict=True):
            m.d.comb += o.eq(shift_register(m, word, islice(enables, self._depth))[-1])
        return m
