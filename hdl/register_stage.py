"""A radix-2 stage whose delay feedback is too short for a RAM."""

from amaranth import Module, Signal

from .block import Buffer
from .fan_out import spread
from .operations import Dft
from .registers import delay, delay_token, held
from .rounder import fitted
from .sample import samples
from .stage_sequencer import StageSequencer
from .vendor import as_target

#: A longer shift register would have gaps between its words after it has drained in part.
LONGEST_SPAN = 2


class RegisterStage(Buffer):
    """For runs `a` and `b` of `span` beats, gives `a + b` and then `a - b`, from `span` registers.

    A word enters the first register with each beat that is taken. It moves on to the second with
    the next beat that is taken or given.
    """

    def __init__(self, dft: Dft, lanes: int, *, fast: bool = True) -> None:
        self.hold, width = dft.stride // lanes, dft.rounding.width
        assert dft.radix == 2 and self.hold <= LONGEST_SPAN
        self._sequencer = self.add("sequencer", StageSequencer(2, self.hold))
        self.lead = self.o_lead = 3 if fast else 1
        self.latency, self.luts = self.hold + 1, 4 * width * lanes
        super().__init__(samples(dft.width, lanes), samples(width, lanes))

    def elaborate(self, platform: object) -> Module:
        m, target = self.module(), as_target(platform)
        sequencer, lanes = self._sequencer, len(self.i)
        m.d.comb += [
            sequencer.take.eq(self.i_valid),
            sequencer.allow.eq(self.allow),
            self.o_valid.eq(delay_token(m, sequencer.give)),
        ]
        boths = iter(spread(m, sequencer.last_run, 2 * lanes, self.lead))
        steps = (self.i_valid, self.i_valid | sequencer.give)[: self.hold]
        enables = zip(*(spread(m, step, lanes, self.lead) for step in steps), strict=True)
        for i, o, shifts in zip(self.i, self.o, enables, strict=True):
            oldest = entering = Signal(o.shape(), name="entering")
            for shift in shifts:
                oldest = held(m, oldest, shift)
            for part in ("re", "im"):
                a, b, both = oldest[part], fitted(i[part], len(o.re)), next(boths)
                m.d.comb += [
                    o[part].eq(delay(m, target.gated_sum(m, a, b, both, +1))),
                    entering[part].eq(target.or_difference(m, a, b, both)),
                ]
        return m
