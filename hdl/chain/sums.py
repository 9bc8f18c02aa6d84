"""The accumulator, which adds up each bin over several frames, or holds its peak."""

from amaranth import Module, Signal, Value
from amaranth.lib import data

from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.frame.ports import CLOSES
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at
from .running_sum import running_sum
from .step import Step, flat_parts, layout_of, widened


class Sums(Step):
    """Adds up groups of consecutive frames bin by bin, and outputs one frame for each group.

    The sums are exact and unscaled. The last frame of a group is output as the sum, with its own
    sideband fields and the OR of the group's status flags. The other frames are dropped.

    The ports are those of `Step`, and the latency is that of `RunningSum`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    beats
        The beats in a frame.
    frames
        The frames in a group. With `None`, the field `closes` marks the last frame of each group.
    width
        The bits of a sum, or of its real or imaginary part. They must be enough for any input.
    channels
        The channels whose frames take turns. Each has its own sums.
    peak
        Whether to give the largest value of each bin in place of the sum. Samples must be real.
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
        frames: int | None,
        width: int,
        *,
        channels: int = 1,
        peak: bool = False,
        depths: Pipelining = DEEP,
        slow: bool = False,
    ) -> None:
        self.slow = self.holds = slow
        samples, self._channels, self._peak = widened(layout_of(beat), width), channels, peak
        self._beat = self.add("beat", Counter(beats))
        self._channel = self.add("channel", Counter(channels))
        self._frame = self.add("frame", Counter(frames)) if frames else None
        total = running_sum(
            samples.size // width, width, channels * beats, peak=peak, depths=depths, slow=slow
        )
        self._total = self.add("total", total)
        # The field `closes` comes with the samples, and not early. So with it the samples wait.
        self.lead = total.lead if frames else 0
        self.latency = total.lead - self.lead + total.latency
        self.luts = 6
        super().__init__(beat, samples)

    def elaborate(self, platform: object) -> Module:
        m, beat, channel, total = self.module(), self._beat, self._channel, self._total
        opening, closing = self._group(m, channel.step & channel.last)
        m.d.comb += [
            beat.step.eq(self.i_valid),
            channel.step.eq(self.i_valid & beat.last),
            total.step.eq(self.i_valid),
            total.clear.eq(opening),
            self.drop.eq(~closing),
        ]
        terms = flat_parts(delay(m, self.i.samples, total.lead - self.lead))
        for x, y, term, result in zip(
            terms, flat_parts(self.o.samples), total.x, total.y, strict=True
        ):
            # With the sign bit inverted, signed words compare as unsigned ones do.
            sign = 1 << len(x) - 1 if self._peak and x.shape().signed else 0
            m.d.comb += [term.eq(x ^ sign if sign else x), y.eq(result ^ sign if sign else result)]
        due = delay(m, beat.last & closing, self.lead)
        self.pass_on(m, **self.deferred_flags(m, due, self._channels))
        return m

    def _group(self, m: Module, round_ends: Value) -> tuple[Value, Value]:
        """Whether the beat that `i_valid` announces is in a group's first frame, or its last."""
        if frame := self._frame:
            m.d.comb += frame.step.eq(round_ends)
            return at(m, frame, 0), frame.last
        opening = Signal(init=1)
        closing = self.i[CLOSES.name]
        with m.If(round_ends):
            m.d.sync += opening.eq(closing)
        return opening, closing
