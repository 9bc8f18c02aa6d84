"""When a continuous processor makes its passes."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import mux
from parafft.hdl.ir.passes import Passes

from .pass_sequencer import take_turns


class ContinuousSequencer(Part):
    """Steps the read address generator through the passes of one frame after another.

    A pass never pauses. The first one waits for a frame in the input banks, and the last one for
    the output banks to be empty.

    Parameters
    ----------
    gaps
        For each pass, the least cycles from its last step to the first step of the next pass.

    Ports
    -----
    loaded, emptied
        Pulses: the input banks hold a frame, and the output banks have given theirs. The pass that
        waits for one makes its first step `to_step` cycles later.
    traversal, last
        From the read address generator.
    compute, bpe
        The step, which starts a butterfly, and the BPE whose turn it is.
    first
        High until the last step of a frame's first pass, from the end of the frame before.
    opens
        Pulses in the cycle before a frame's first step.
    """

    LEAST_GAP = to_step = 2

    def __init__(self, passes: Passes, gaps: Sequence[int]) -> None:
        self._passes, self._pauses = passes, [gap - self.LEAST_GAP for gap in gaps]
        self.luts = 16 + 2 * max(self._pauses).bit_length()
        inputs = {"loaded": In(1), "emptied": In(1), "traversal": In(range(len(gaps)))}
        steps = {"compute": Out(1), "bpe": Out(range(passes.banks))}
        frames = {"first": Out(1, init=1), "opens": Out(1)}
        super().__init__({**inputs, "last": In(1), **steps, **frames})

    def elaborate(self, platform: object) -> Module:
        m, count = Module(), len(self._pauses)
        computing = Signal()
        final = Signal(init=count == 1)
        has_input = Signal()
        has_room = Signal(init=1)
        # The cycles left of the pause, less one: its sign bit tells that it is over.
        pause = Signal(range(-1, max(self._pauses) + 1), init=-1)
        turn = take_turns(m, self._passes, computing, self.traversal, self.bpe)
        ends = self.compute & self.last
        starts = ~computing & pause[-1] & (has_input | ~self.first) & (has_room | ~final)
        m.d.comb += [self.compute.eq(computing & turn), self.opens.eq(starts & self.first)]
        m.d.sync += [
            computing.eq(starts | computing & ~ends),
            has_input.eq(self.loaded | has_input & ~self.opens),
            has_room.eq(self.emptied | has_room & ~(starts & final)),
        ]
        with m.If(ends):
            m.d.sync += [self.first.eq(final), final.eq(self.traversal == (count - 2) % count)]
        upcoming = mux(self.traversal, [cycles - 1 for cycles in self._pauses])
        m.d.sync += pause.eq(Mux(computing, upcoming, Mux(pause[-1], -1, pause - 1)))
        return m
