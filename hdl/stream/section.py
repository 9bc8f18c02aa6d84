"""A pipeline with a stream at each end: a whole transform, one chip, or the chips' combination."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.block import Block
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.streams import stream_of
from parafft.hdl.fabric.notes import Notes
from parafft.hdl.fabric.pipeline import Pipeline
from parafft.hdl.frame.order import Order
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers
from parafft.hdl.iterative.continuous import ContinuousProcessor
from parafft.hdl.iterative.pass_processor import PassProcessor
from parafft.hdl.reorder.output_memory import TO_CREDIT, OutputMemory, needs_slack, ring
from parafft.hdl.reorder.prefix_counter import PrefixCounter
from parafft.hdl.reorder.timing import TO_COUNT, MemoryTiming
from parafft.hdl.scaling.scaler import Scaler

from .input_port import InputPort
from .output_port import OutputPort

#: The longest frame, in beats, for which the output memory itself absorbs back-pressure. For longer
#: frames a separate FIFO takes less memory than one more frame in the output memory would.
LONGEST_ELASTIC = 512
#: The cycles that the output memory's credit takes to reach the input port.
TO_INPUT = 1
#: A margin on the count of whole frames in flight: one frame that has partly entered, one that has
#: partly left, and one that is being reordered.
PART_FRAMES = 3
#: The further frames that a continuous processor holds, in its input and output memories.
BUFFERED_FRAMES = 2


def _reads_as_it_writes(order: Order) -> bool:
    """Whether an output memory can read a beat for each that is written, at every frame size.

    Such a memory never has to stop its input, so it can be an ordinary block of the pipeline.
    """
    if order.doublings and (order.offset or order.beats >> order.doublings <= order.lanes):
        return False
    return not order.prefix and not needs_slack(order)


def _longest_elastic(depths: Pipelining, metered: bool) -> int:
    """The longest frame for which the output memory has room to spare, in beats."""
    if depths.few_rams:
        return 0 if depths.stalls else depths.block_words // 2
    # A frame must also wait for its exponent, which costs less in that memory than in registers.
    return LONGEST_ELASTIC if metered or not depths.stalls else 0


class Section(Part):
    """Base class of what wraps a pipeline, whose blocks have no `ready`, in valid/ready streams.

        i → input port → blocks → output memory → output port → o

    Each frame's sideband bypasses the blocks, from the input port to the output port. The two
    subclasses, `CreditSection` and `StallSection`, differ in how they meet back-pressure on `o`.

    Parameters
    ----------
    ports
        The formats of `i` and `o`.
    blocks
        The blocks of the pipeline by name, in the order of the data.
    order
        The reordering that the output memory does, if any.
    inverse
        Whether all frames are for the inverse transform. Both ports then swap the real and
        imaginary parts.
    scaler, indices
        See `OutputPort`.
    early
        Normally a frame's sideband is sent on after the frame's last beat. If nothing in the
        section holds back a whole frame, that is too late, and `early` sends it after the first.
    outside
        With a run-time size: the cycles that the smallest frame spends in the rest of the chain.
        The `SizeSwitch` counts frames there too, so `frames` must cover them.
    depths
        The registers that the clock needs.

    Ports
    -----
    i, o
        Streams.

    Attributes
    ----------
    latency
        The cycles from the first beat accepted to the first beat offered, with no stalls.
    """

    #: Whether back-pressure acts by a clock enable, as in `Pipelining`.
    stalls: ClassVar[bool]
    _port_class: ClassVar[type[OutputPort]]

    def __init__(
        self,
        ports: Ports,
        blocks: Mapping[str, Block],
        order: Order | None,
        *,
        inverse: bool = False,
        scaler: Scaler | None = None,
        indices: Integers | None = None,
        early: bool = False,
        outside: int = 0,
        depths: Pipelining = DEEP,
    ) -> None:
        depths = replace(depths.or_deep(), stalls=self.stalls)
        self._early, self._outside, self._depths = early, outside, depths
        self.ports, blocks = ports, dict(blocks)
        beat = list(blocks.values())[-1].o.shape()
        #: With block scaling, the block that finds each frame's exponent.
        self._meter = next((b for b in blocks.values() if "scale" in b.signature.members), None)
        longest = _longest_elastic(depths, self._meter is not None)
        if order and order.beats > longest and _reads_as_it_writes(order):
            blocks["output_memory"], order = OutputMemory(beat, order, depths=depths), None
        #: A processor that takes one frame, and then no other until it is `free`.
        self._iterative = next((b for b in blocks.values() if isinstance(b, PassProcessor)), None)
        #: Whether it is `free` before that frame has left. It then gives one in each `period`.
        self._continuous = isinstance(self._iterative, ContinuousProcessor)
        self._chain = chain = self.add("pipeline", Pipeline(blocks, relay=depths.relay))
        one_frame = self._iterative is not None
        input_port = InputPort(
            ports.i, chain.lead, inverse=inverse, one_frame=one_frame, early=early, depths=depths
        )
        self._input_port = self.add("input_port", input_port)

        #: The cycles for which early valids can still reach the memory after it withdraws credit.
        self.slack = TO_INPUT + input_port.in_flight + chain.in_flight + chain.o_lead
        self.latency = input_port.latency + chain.latency
        #: The cycles of `latency` in which samples wait for later ones. They shrink with the size.
        self.hold = chain.hold
        #: The memory before the output port, if it is no block of the pipeline.
        self._memory: OutputMemory | None = None
        lead = self._reach_port(
            order, self._port_class.least_lead(scaler, indices is not None, depths)
        )
        output_port = self._port_class(
            ports.o,
            input_port.note.shape(),
            lead,
            self.frames,
            inverse=inverse,
            scaler=scaler,
            indices=indices,
            told=bool(order and order.prefix),
            far=input_port.apart,
            early=early,
            depths=depths,
        )
        self._output_port = self.add("output_port", output_port)
        self.latency += output_port.latency

        #: The cycles from one frame to the next, at full rate.
        self.interval = ports.i.beats
        #: With a processor that is `free`: those from a frame's first beat until the input is ready
        #: for the next frame, in an empty section. A slower input adds to these. Else 0.
        self.turnaround = 0
        if self._iterative:
            to_processor = input_port.latency - chain.lead + chain.to_buffer()
            self.turnaround = to_processor + self._iterative.busy + input_port.to_resume
            self.interval = max(self.turnaround, self._iterative.period)
        super().__init__({"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))})

    def _room(self, order: Order | None) -> int:
        """The beats that the memory must still take after it withdraws credit, if it ever does."""
        raise NotImplementedError

    def _reach_port(self, order: Order | None, wanted: int) -> int:
        """Add the memory between the pipeline and the output port, which has `wanted` a lead.

        Return the lead that the port gets.
        """
        beat = self._chain.o.shape()
        depths, elastic, slack = self._depths, order or Order((), beat.length), self._room(order)
        timing = MemoryTiming.of(elastic, elastic=True, depths=depths)
        #: By how much the pipeline's early valid is earlier than the memory needs it. If this is
        #: negative, the data is delayed instead of the valid.
        self._ahead = self._chain.o_lead - timing.lead
        wait = max(0, self._sideband_wait(elastic, timing))
        self.latency += max(0, -self._ahead) + timing.latency + wait
        self.hold += timing.hold
        timing = MemoryTiming.of(elastic, elastic=True, wait=wait, depths=depths)
        self._count_frames(ring(elastic, timing, slack)[0] * elastic.frame_beats, slack)
        memory = OutputMemory(beat, elastic, slack, wait, self.frames, depths=depths)
        self._memory = self.add("output_memory" if order else "fifo", memory)
        return timing.o_lead

    def _count_frames(self, capacity: int, slack: int) -> None:
        """Set `frames`, for a pipeline with room for `capacity` more beats behind it."""
        port, queued = self.ports.o, self._port_class.MOST
        if not port.doublings:
            capacity += BUFFERED_FRAMES * port.beats if self._continuous else 0
            #: The most frames whose sideband the section can hold.
            self.frames = (self.latency + capacity + queued) // port.beats + PART_FRAMES
            return
        # The memories could hold far more small frames than the full rate needs. So allow only for
        # the full rate: the `SizeSwitch` stops the input before there are more.
        beats = self.latency - self.hold + 2 * slack + queued + self._outside
        self.frames = 1 << ceil_log2(beats // (port.beats >> port.doublings) + 2 * PART_FRAMES)

    def _sideband_wait(self, order: Order, timing: MemoryTiming) -> int:
        """The cycles by which reads must be delayed, so that no frame overtakes its sideband.

        The same goes for a frame's prefix length and its block exponent.
        """
        # All times count from when the early valid of a frame's last beat is at the memory.
        to_waiting = timing.routing + timing.to_whole + TO_COUNT
        to_port = timing.latency - timing.hold + timing.lead - timing.o_lead
        waits = [self._input_port.to_done + Notes.lead - to_port]
        if order.prefix:
            waits.append(self._input_port.to_done + PrefixCounter.lead - to_waiting)
        if self._meter:
            waits.append(timing.lead + self._meter.to_scaled + Notes.lead - to_port)
        return max(waits)

    def _credit(self) -> Value | None:
        """The memory's credit, if it can ever be withdrawn."""
        if self._memory and self._room(self._memory.order):
            return Value.cast(self._memory.i_credit)
        return None

    def _admit(self, m: Module, awake: Value) -> None:
        """Tell the input port when it may take beats. The rest is past its reset if `awake`."""
        if self._iterative:
            m.d.comb += self._input_port.resume.eq(self._iterative.free & awake)
        # A continuous processor loads a frame while its output is stalled.
        if (given := self._credit()) is None or self._continuous:
            m.d.comb += self._input_port.o_credit.eq(1)
            return
        # Until the reset has reached the memory, its credit is meaningless, and may be X in
        # simulation. The memory is about to be empty, so assume credit.
        credit = Signal(init=1)
        m.d.sync += credit.eq(given | ~delay_valid(m, awake, TO_CREDIT))
        m.d.comb += self._input_port.o_credit.eq(credit)

    def _join(self, m: Module, port_credit: Value) -> None:
        """Connect the data, the credits and the sideband between the subcomponents."""
        input_port, chain = self._input_port, self._chain
        memory, output_port, credit = self._memory, self._output_port, self._credit()
        behind = memory or output_port
        m.d.comb += [
            chain.i_valid.eq(input_port.o_valid),
            chain.i.eq(input_port.o),
            behind.i_valid.eq(delay_valid(m, chain.o_valid, max(0, self._ahead))),
            behind.i.eq(delay(m, chain.o, max(0, -self._ahead))),
        ]
        if memory:
            m.d.comb += [output_port.i_valid.eq(memory.o_valid), output_port.i.eq(memory.o)]
        m.d.comb += [output_port.done.eq(input_port.done), output_port.note.eq(input_port.note)]
        if memory:
            m.d.comb += memory.o_credit.eq(port_credit)
        m.d.comb += chain.o_credit.eq(1 if credit is None else credit)
        if self._early:
            m.d.comb += output_port.begun.eq(input_port.begun)
        if memory and memory.order.prefix:
            m.d.comb += [
                memory.noted.eq(input_port.done),
                memory.prefix.eq(input_port.note.prefix),
                output_port.i_position.eq(memory.o_position),
                output_port.i_last.eq(memory.o_last),
            ]
        if meter := self._meter:
            m.d.comb += [output_port.scaled.eq(meter.scaled), output_port.scale.eq(meter.scale)]
