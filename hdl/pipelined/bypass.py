"""A stage that small frames do not need."""

from amaranth import Module, Mux, Signal

from parafft.hdl.base.block import Buffer
from parafft.hdl.base.part import size_port
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.base.sample import resize
from parafft.hdl.fabric.fan_out import fan_out

#: The cycles of an early valid to the stage, and those of the choice behind it.
TO_STAGE = CHOICE = 1


class Bypass(Buffer):
    """A `stage` of radix 2, for frames that are the least size doubled `doublings` times or more.

    A smaller frame passes it by, and is doubled, as it would be if it came twice over.
    """

    def __init__(self, stage: Buffer, doublings: int) -> None:
        self._stage = self.add("stage", stage)
        self.lead, self.o_lead = stage.lead + TO_STAGE, stage.o_lead + CHOICE
        self.hold, self.latency = stage.hold, stage.latency + CHOICE
        self.luts = stage.o.shape().size
        super().__init__(stage.i.shape(), stage.o.shape(), **size_port(doublings))

    def elaborate(self, platform: object) -> Module:
        m, stage, needed = self.module(), self._stage, self.doubled[-1]
        passing = delay_valid(m, Mux(needed, 0, self.i_valid), TO_STAGE + stage.in_flight)
        m.d.comb += [
            stage.i_valid.eq(delay_valid(m, needed & self.i_valid, TO_STAGE)),
            stage.i.eq(self.i),
            stage.o_credit.eq(self.o_credit),
            self.o_valid.eq(stage.o_valid | passing),
        ]
        choices = fan_out(m, needed, len(self.i), 1)
        beat = delay(m, self.i, stage.latency - stage.hold)
        for x, result, y, choice in zip(beat, stage.o, self.o, choices, strict=True):
            doubled = Signal.like(result, name="twice")
            m.d.comb += resize(doubled, x, 1)
            m.d.comb += y.eq(delay(m, mux(choice, [doubled, result]), CHOICE))
        return m
