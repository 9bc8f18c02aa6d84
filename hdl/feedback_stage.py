"""A radix-2 stage with delay feedback."""

from amaranth import Module

from .block import Buffer
from .operations import Dft
from .registers import cleared, delay, delay_token, spread
from .rounder import fitted
from .sample import sample, samples
from .stage_sequencer import StageSequencer
from .storage import Storage

#: A shorter span would read a word before the loop through the adder has written it.
SHORTEST_SPAN = 8


class FeedbackStage(Buffer):
    """For runs `a` and `b` of `span` beats, gives `a + b` and then `b - a`, from `span` words.

    The second is the negative of a DFT's output 1. That spares both multiplexers: with one operand
    cleared, the same adders store `a` and give the stored difference.
    """

    def __init__(self, dft: Dft, lanes: int) -> None:
        self.hold, width = dft.stride // lanes, dft.rounding.width
        assert dft.radix == 2 and self.hold >= SHORTEST_SPAN
        self._sequencer = self.add("sequencer", StageSequencer(2, self.hold))
        self.lead, gate_and_add = 3, 2
        storage = Storage(
            sample(width), self.hold, lanes, write_lead=self.lead + gate_and_add, read_lead=1
        )
        self._storage = self.add("storage", storage)
        assert storage.latency == self.lead
        self.latency, self.o_lead = self.hold + gate_and_add, storage.write_lead - 1
        self.luts = 4 * width * lanes
        super().__init__(samples(dft.width, lanes), samples(width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        sequencer, storage = self._sequencer, self._storage
        m.d.comb += [
            sequencer.take.eq(self.i_valid),
            sequencer.allow.eq(self.allow),
            self.o_valid.eq(delay_token(m, sequencer.give)),
            storage.write_enable.eq(self.i_valid),
            storage.write_address.eq(sequencer.taken.digits[-1]),
            storage.read_address.eq(sequencer.given.digits[-1]),
        ]
        clears = spread(m, ~sequencer.last_run, 2 * len(self.i), self.lead)
        for lane, (a, b) in enumerate(zip(storage.read_data, self.i, strict=True)):
            gated_a, gated_b = cleared(m, a, clears[2 * lane]), cleared(m, b, clears[2 * lane + 1])
            a, b = delay(m, a), delay(m, b)
            for part in ("re", "im"):
                total = fitted(a[part] + gated_b[part], len(a.re))
                difference = fitted(b[part] - gated_a[part], len(a.re))
                m.d.comb += self.o[lane][part].eq(delay(m, total))
                m.d.comb += storage.write_data[lane][part].eq(delay(m, difference))
        return m
