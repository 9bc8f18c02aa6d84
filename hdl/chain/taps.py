"""The delay lines of a polyphase filter bank."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data

from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .frame_delay import FrameDelay
from .step import Step, bits_of, layout_of


class Taps(Step):
    """Cuts a stream into frames, and outputs each together with the `taps - 1` frames before it.

    Output lane `t·lanes + n` is lane `n` of tap `t`, and tap 0 is the oldest frame. The first
    `taps - 1` frames after a reset are dropped, since their history is incomplete. The input's
    `last` is ignored.

    The ports are those of `Step`, and the latency is one cycle.

    Parameters
    ----------
    beat
        The layout of the input payload.
    beats
        The beats in a frame.
    taps
        The frames that are output side by side.
    channels
        The channels that take turns on the input, each with its own history. If the frames are
        `final`, a turn is a frame. Otherwise it may be any divisor of `beats`.
    final
        Whether these are the final frames. A status flag then moves to the last beat of the next
        frame that is output. Use `final=False` if a `Ring` will cut the stream again: a flag then
        moves only if its beat is dropped, to the first beat that is not.
    depths
        The pipeline depths.
    """

    lead = latency = 1
    drops = True

    def __init__(
        self,
        beat: data.StructLayout,
        beats: int,
        taps: int,
        *,
        channels: int = 1,
        final: bool = True,
        depths: Pipelining = DEEP,
    ) -> None:
        self._final, self._channels = final, channels
        samples, self._line = layout_of(beat), None
        self._beat = self.add("beat", Counter(beats))
        self._channel = self.add("channel", Counter(channels))
        self._frame = self.add("frame", Counter(taps))
        if taps > 1:
            history = data.ArrayLayout(bits_of(samples), taps - 1)
            line = FrameDelay(history, samples.length, channels * beats, self.latency, depths)
            self._line = self.add("line", line)
            self.lead = self._line.lead
        super().__init__(beat, data.ArrayLayout(samples.elem_shape, taps * samples.length))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        beat, frame, line, lanes = self._beat, self._frame, self._line, len(self.i.samples)
        m.d.comb += [
            beat.step.eq(self.i_valid),
            self._channel.step.eq(self.i_valid & beat.last),
            frame.step.eq(self._channel.step & self._channel.last & ~frame.last),
            self.drop.eq(~frame.last),
        ]
        taps = Signal(self.o.samples.shape())
        m.d.comb += taps[len(taps) - lanes :].eq(self.i.samples)
        m.d.comb += self.o.samples.eq(delay(m, taps, self.latency))
        if line is not None:
            kept = self.o.samples if line.turnaround else taps
            m.d.comb += line.step.eq(self.i_valid)
            for lane, (earlier, later) in enumerate(zip(line.earlier, line.later, strict=True)):
                m.d.comb += Cat(list(taps)[lane:-lanes:lanes]).eq(earlier)
                m.d.comb += later.eq(Cat(list(kept)[lane + lanes :: lanes]))
        due = frame.last & beat.last if self._final else frame.last
        flags = self.deferred_flags(m, delay(m, due, self.lead), self._channels)
        self.pass_on(m, last=delay(m, beat.last, self.lead + self.latency), **flags)
        return m
