"""When a pipelined stage reads, writes and gives a beat."""

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.block import Buffer
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay_valid
from parafft.hdl.fabric.counter import Counter, at_most


class StageSequencer(Part):
    """Follows blocks of `radix` runs of `span` beats. Butterfly `k` has beat `k` of each run.

    The digits of `taken` and `given` are the block's parity, the run and `k`, at the stage's input
    and its output. Run 0 is given as the last run is taken. The other runs leave one beat for each
    that is taken, so they are gone in time, and while `o_credit` is high they leave by themselves.
    """

    luts = 3

    def __init__(self, radix: int, span: int) -> None:
        self._radix = radix
        self.taken = self.add("taken", Counter(2, radix, span))
        self.given = self.add("given", Counter(2, radix, span))
        super().__init__({"take": In(1), "o_credit": In(1), "last_run": Out(1), "give": Out(1)})

    def shifts(self) -> list[Value]:
        """The enables of a shift register that keeps a run, for radix 2.

        A word enters with each `take`, and the last is the one for `give`. A run that leaves by
        itself moves on, and the words that have come since stay behind.
        """
        k, span = self.taken.digits[-1], self.taken.radices[-1]
        return [self.take, *(self.take | self.give & at_most(k, n) for n in range(1, span))]

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        first_run = self.given.digits[1] == 0
        m.d.comb += [
            self.last_run.eq(self.taken.digits[1] == self._radix - 1),
            self.give.eq(Mux(first_run, self.take & self.last_run, self.take | self.o_credit)),
            self.taken.step.eq(self.take),
            self.given.step.eq(self.give),
        ]
        return m


class SequencedStage(Buffer):
    """A stage that takes and gives its beats as its `_sequencer` says."""

    _sequencer: StageSequencer
    #: The cycles from the decision to give a beat to `o_valid`.
    _to_valid = 1

    def module(self) -> Module:
        m, sequencer = super().module(), self._sequencer
        m.d.comb += [
            sequencer.take.eq(self.i_valid),
            sequencer.o_credit.eq(self.o_credit),
            self.o_valid.eq(delay_valid(m, sequencer.give, self._to_valid)),
        ]
        return m
