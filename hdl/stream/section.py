"""A pipeline with a stream at each end: a whole transform, one chip, or the chips' combination."""

from collections.abc import Mapping
from dataclasses import replace

from amaranth import Const, EnableInserter, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.block import Block
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.streams import stream_of
from parafft.hdl.fabric.notes import Notes
from parafft.hdl.fabric.pipeline import Pipeline
from parafft.hdl.fabric.reset_tree import ResetTree
from parafft.hdl.frame.order import Order
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers
from parafft.hdl.reorder.output_memory import TO_CREDIT, OutputMemory, needs_slack, ring
from parafft.hdl.reorder.prefix_counter import PrefixCounter
from parafft.hdl.reorder.timing import TO_COUNT, MemoryTiming
from parafft.hdl.scaling.scaler import Scaler

from .input_port import InputPort
from .output_port import OutputPort, least_lead
from .stall_buffer import StallBuffer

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
    """Wraps a pipeline, whose blocks have no `ready`, in valid/ready streams.

        i → input port → blocks → output memory → output port → o

    At a fast clock, flow control is by credit. Under back-pressure on `o`, the output memory fills
    and withdraws its credit. The input port then stops accepting beats, the blocks stop draining,
    and the memory still has space for all that is in flight. Each frame's sideband bypasses the
    blocks, from the input port to the output port.

    If the depths say that it `stalls`, a `StallBuffer` behind the output port stops all of this by
    a clock enable. That takes no FIFO, no spare room in the output memory, and no `ResetTree`.

    Parameters
    ----------
    ports
        The formats of `i` and `o`.
    blocks
        The blocks of the pipeline by name, in the order of the data.
    order
        The reordering that the output memory does. With `None`, the memory is a plain FIFO, or is
        left out of a section that stalls.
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
        The registers and the flow control. A section whose samples come `late` cannot stall.

    Ports
    -----
    i, o
        Streams.

    Attributes
    ----------
    latency
        The cycles from the first beat accepted to the first beat offered, with no stalls.
    """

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
        depths = replace(depths.or_deep(), stalls=depths.stalls and not ports.i.late)
        self._early, self._outside, self._depths = early, outside, depths
        self.ports, blocks = ports, dict(blocks)
        beat = list(blocks.values())[-1].o.shape()
        #: With block scaling, the block that finds each frame's exponent.
        self._meter = next((b for b in blocks.values() if "scale" in b.signature.members), None)
        longest = _longest_elastic(depths, self._meter is not None)
        if order and order.beats > longest and _reads_as_it_writes(order):
            blocks["output_memory"], order = OutputMemory(beat, order, depths=depths), None
        #: A processor that takes one frame, and then no other until it is `free`.
        self._iterative = next((b for b in blocks.values() if "free" in b.signature.members), None)
        #: Whether it is `free` before that frame has left. It then gives one in each `period`.
        self._continuous = hasattr(self._iterative, "period")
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
        if order or not depths.stalls:
            lead = self._add_memory(beat, order)
        else:
            lead = self._lead_without_memory(least_lead(scaler, indices is not None, depths))
        output_port = OutputPort(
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
        self._buffer = None
        if depths.stalls:
            self._buffer = self.add("stall_buffer", StallBuffer(stream_of(ports.o)))

        #: The cycles from one frame to the next, at full rate.
        self.interval = ports.i.beats
        #: With a processor that is `free`: those from a frame's first beat until the input is ready
        #: for the next frame, in an empty section. A slower input adds to these. Else 0.
        self.turnaround = 0
        if self._iterative:
            to_processor = input_port.latency - chain.lead + chain.to_buffer()
            self.turnaround = to_processor + self._iterative.busy + input_port.to_resume
            self.interval = max(self.turnaround, getattr(self._iterative, "period", 0))
        super().__init__({"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))})

    def _add_memory(self, beat: data.ArrayLayout, order: Order | None) -> int:
        """Add the memory that takes what is in flight. Return the lead of its early valid."""
        depths, elastic = self._depths, order or Order((), beat.length)
        timing = MemoryTiming.of(elastic, elastic=True, depths=depths)
        #: By how much the pipeline's early valid is earlier than the memory needs it. If this is
        #: negative, the data is delayed instead of the valid.
        self._ahead = self._chain.o_lead - timing.lead
        wait = max(0, self._sideband_wait(elastic, timing))
        self.latency += max(0, -self._ahead) + timing.latency + wait
        self.hold += timing.hold
        slack = self.slack
        if depths.stalls and not elastic.prefix:
            slack = 0  # Nothing keeps it from reading.
        elif not order and not depths.few_rams:
            slack *= 2  # So that a FIFO does not run empty while the pipeline refills.
        timing = MemoryTiming.of(elastic, elastic=True, wait=wait, depths=depths)
        self._count_frames(ring(elastic, timing, slack)[0] * elastic.frame_beats, slack)
        memory = OutputMemory(beat, elastic, slack, wait, self.frames, depths=depths)
        self._memory = self.add("output_memory" if order else "fifo", memory)
        return timing.o_lead

    def _lead_without_memory(self, wanted: int) -> int:
        """Delay the pipeline's early valid until a frame's sideband is at the output port.

        Return the lead that is left: `wanted` at most, and negative if the data has to wait.
        """
        chain, sorter = self._chain, self._chain.parts.get("output_memory")
        # No frame begins to leave sooner than this after the early valid of its last beat.
        through = chain.lead + chain.latency - chain.hold - chain.o_lead
        waits = [0, chain.o_lead - wanted, self._input_port.to_done + Notes.lead - through]
        if self._meter:
            # The meter has seen a frame's last bin when a memory behind it has. With no such
            # memory it counts from the first bin.
            seen = sorter.lead - sorter.in_flight if sorter else chain.o_lead
            waits.append(seen + self._meter.to_scaled + Notes.lead)
        self._ahead = max(waits)
        self._count_frames(self._ahead, 0)
        return chain.o_lead - self._ahead

    def _count_frames(self, capacity: int, slack: int) -> None:
        """Set `frames`, for a pipeline with room for `capacity` more beats behind it."""
        port, queued = self.ports.o, 1 if self._depths.stalls else OutputPort.MOST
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

    def elaborate(self, platform: object) -> Module:
        return self._with_enable(self._buffer) if self._buffer else self._with_credits()

    def _with_credits(self) -> Module:
        # Only the input port needs the reset at once. The rest gets it through a `ResetTree`, just
        # before the first early valid can arrive.
        m, behind = Module(), Module()
        for name, part in self.parts.items():
            (m if part is self._input_port else behind).submodules[name] = part
        reset = ResetTree(behind, self._input_port.quiet, far=self._input_port.apart)
        m.submodules.reset = reset
        self._join(behind, self._output_port.i_credit)
        if self.ports.i.doublings:
            self.hand_size_down(m, self.doubled)
        self._admit(m, reset.awake)
        wiring.connect(m, wiring.flipped(self.i), self._input_port.i)
        o = self._output_port.o
        m.d.comb += [
            self.o.valid.eq(o.valid & reset.far_awake),
            self.o.payload.eq(o.payload),
            o.ready.eq(self.o.ready),
        ]
        return m

    def _with_enable(self, buffer: StallBuffer) -> Module:
        m, stalled, i = Module(), Module(), self._input_port.i
        for name, part in self.parts.items():
            (m if part is buffer else stalled).submodules[name] = part
        m.submodules.stalled = EnableInserter(buffer.running)(stalled)
        self._join(stalled, Const(1))
        if self.ports.i.doublings:
            self.hand_size_down(m, self.doubled)
        self._admit(stalled, Const(1))
        wiring.connect(m, buffer.o, wiring.flipped(self.o))
        m.d.comb += [
            i.valid.eq(self.i.valid),
            i.payload.eq(self.i.payload),
            self.i.ready.eq(i.ready & buffer.running),
            buffer.i_valid.eq(self._output_port.o_valid),
            buffer.i.eq(self._output_port.o),
        ]
        return m

    def _credit(self) -> Value | None:
        """The memory's credit, if it can ever be withdrawn."""
        if self._memory and (self._memory.order.prefix or not self._depths.stalls):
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
