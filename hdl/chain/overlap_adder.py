"""Turning frames back into a stream: by adding them with an overlap, or by dropping their heads."""

from amaranth import Module, Mux
from amaranth.lib import data

from parafft.hdl.base.part import wired
from parafft.hdl.base.registers import delay, enabled_register
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at, until, within
from .running_sum import running_sum
from .step import Step, flat_parts, layout_of, widened


class OverlapAdder(Step):
    """Adds frames that start `hop` beats apart, and outputs the `hop` beats that each completes.

    The sums are exact. Those are the first beats of a frame, but its status flags come only with
    its last. So the final one of the `hop` beats is held back, and leaves in the place of the
    frame's last beat.

    The ports are those of `Step`, and the latency is one cycle more than that of `RunningSum`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    beats, hop
        The beats in a frame, and the fewer beats from the start of one frame to that of the next.
    width
        The bits of a sum, or of its real or imaginary part. They must be enough for any input.
    channels
        The channels whose frames take turns. Each has its own sums.
    depths
        The pipeline depths.
    slow
        Whether it is for a `SlowSegment`, and so has a `SlowSum`.
    """

    drops = True

    def __init__(
        self,
        beat: data.StructLayout,
        beats: int,
        hop: int,
        width: int,
        channels: int = 1,
        *,
        depths: Pipelining = DEEP,
        slow: bool = False,
    ) -> None:
        self.slow = slow
        samples, self._beats, self._hop = widened(layout_of(beat), width), beats, hop
        self._beat = self.add("beat", Counter(beats))
        self._channel = self.add("channel", Counter(channels))
        # Beat `b` continues the sum of beat `b + hop` in its channel's frame before.
        total = running_sum(
            samples.size // width, width, channels * beats - hop, depths=depths, slow=slow
        )
        self._total = self.add("total", total)
        self.lead, self.latency = total.lead, total.latency + 1
        self.luts = samples.size + 3 * beats.bit_length()
        super().__init__(beat, samples)

    def elaborate(self, platform: object) -> Module:
        m, beat, channel, total = self.module(), self._beat, self._channel, self._total
        first_round = until(m, channel.step & channel.last)
        is_new = within(m, beat, range(self._beats - self._hop, self._beats))
        m.d.comb += [
            beat.step.eq(self.i_valid),
            channel.step.eq(self.i_valid & beat.last),
            total.step.eq(self.i_valid),
            total.clear.eq(first_round | is_new),
            self.drop.eq(within(m, beat, range(self._hop - 1, self._beats - 1))),
            *wired(total.x, flat_parts(self.i.samples)),
        ]
        marks = at(m, beat, self._hop - 1), beat.last
        holds, ends = (delay(m, mark, self.lead + total.latency) for mark in marks)
        held = enabled_register(m, total.y, holds)
        m.d.comb += self.o.samples.eq(delay(m, Mux(ends, held, total.y)))
        self.pass_on(m)
        return m


class Discarder(Step):
    """Drops the `first` beats of each frame of `beats` beats. The ports are those of `Step`."""

    drops = True
    lead, latency = 2, 0

    def __init__(self, beat: data.StructLayout, beats: int, first: int) -> None:
        self._first = first
        self._beat = self.add("beat", Counter(beats))
        self.luts = beats.bit_length()
        super().__init__(beat, layout_of(beat))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += [
            self._beat.step.eq(self.i_valid),
            self.drop.eq(within(m, self._beat, range(self._first))),
            self.o.eq(self.i),
        ]
        return m
