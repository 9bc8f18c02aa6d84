"""A radix-2 stage with delay feedback."""

from amaranth import Module, Signal, Value
from amaranth.lib import data

from .block import Buffer
from .operations import Dft
from .registers import delay_token, gated_sum, spread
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

    def __init__(self, dft: Dft, lanes: int, *, fast: bool = True) -> None:
        self._fast = fast
        self.hold, width = dft.stride // lanes, dft.rounding.width
        assert dft.radix == 2 and self.hold >= SHORTEST_SPAN
        self._sequencer = self.add("sequencer", StageSequencer(2, self.hold))
        # A read takes three cycles and an adder two, or one each without the registers for speed.
        self.lead, adding = 1 + 2 * fast, 1 + fast
        storage = Storage(
            sample(width),
            self.hold,
            lanes,
            write_lead=self.lead + adding,
            read_lead=fast,
            fast=fast,
        )
        self._storage = self.add("storage", storage)
        assert storage.latency == self.lead
        self.latency, self.o_lead = self.hold + adding, storage.write_lead - 1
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
        clears = iter(spread(m, ~sequencer.last_run, 2 * len(self.i), self.lead))
        for lane, (a, b) in enumerate(zip(storage.read_data, self.i, strict=True)):
            m.d.comb += self.o[lane].eq(self._add(m, a, b, next(clears), +1))
            m.d.comb += storage.write_data[lane].eq(self._add(m, b, a, next(clears), -1))
        return m

    def _add(self, m: Module, x: data.View, y: data.View, clear: Value, sign: int) -> data.View:
        total = Signal(self.o.shape().elem_shape, reset_less=True)
        for part in ("re", "im"):
            m.d.sync += total[part].eq(gated_sum(m, x[part], y[part], clear, sign, self._fast))
        return total
