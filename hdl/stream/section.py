"""A pipeline with a stream at each end: a whole transform, one chip, or the chips' combination."""

from collections.abc import Mapping

from amaranth import Module, Signal
from amaranth.lib import wiring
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
from parafft.hdl.ir.roots import Integers
from parafft.hdl.reorder.output_memory import TO_CREDIT, OutputMemory, ring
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


def _reads_as_it_writes(order: Order) -> bool:
    """Whether an output memory can read a beat for each that is written, at every frame size.

    Such a memory never has to stop its input, so it can be an ordinary block of the pipeline.
    """
    if order.doublings and (order.offset or order.beats >> order.doublings <= order.lanes):
        return False
    return not order.prefix


class Section(Part):
    """Wraps a pipeline, which cannot be stalled, in valid/ready streams.

        i → input port → blocks → output memory → output port → o

    Flow control is by credit. Under back-pressure on `o`, the output memory fills and withdraws its
    credit. The input port then stops accepting beats, the blocks stop draining, and the memory
    still has space for all that is in flight. Each frame's sideband bypasses the blocks, from the
    input port to the output port.

    Parameters
    ----------
    ports
        The formats of `i` and `o`.
    blocks
        The blocks of the pipeline by name, in the order of the data.
    order
        The reordering that the output memory does. With `None`, the memory is a plain FIFO.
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
    ) -> None:
        self._early, self._outside = early, outside
        self.ports, blocks = ports, dict(blocks)
        beat = list(blocks.values())[-1].o.shape()
        #: With block scaling, the block that finds each frame's exponent.
        self._meter = next((b for b in blocks.values() if "scale" in b.signature.members), None)
        if order and order.beats > LONGEST_ELASTIC and _reads_as_it_writes(order):
            blocks["output_memory"], order = OutputMemory(beat, order), None
        #: A processor that takes one frame, and then no other until it is `free`.
        self._iterative = next((b for b in blocks.values() if "free" in b.signature.members), None)
        self._chain = chain = self.add("pipeline", Pipeline(blocks))
        one_frame = self._iterative is not None
        input_port = InputPort(
            ports.i, chain.lead, inverse=inverse, one_frame=one_frame, early=early
        )
        self._input_port = self.add("input_port", input_port)

        elastic = order or Order((), beat.length)
        timing = MemoryTiming.of(elastic, elastic=True)
        #: By how much the pipeline's early valid is earlier than the memory needs it. If this is
        #: negative, the data is delayed instead of the valid.
        self._ahead = chain.o_lead - timing.lead
        inside = input_port.latency + chain.latency + max(0, -self._ahead) + timing.latency
        wait = max(0, self._sideband_wait(elastic, timing))
        #: The cycles for which early valids can still reach the memory after it withdraws credit.
        self.slack = TO_INPUT + input_port.in_flight + chain.in_flight + chain.o_lead
        # A FIFO gets twice the slack, so that it does not run empty while the pipeline refills.
        slack = self.slack * (1 if order else 2)
        #: The most frames whose sideband the section can hold.
        self.frames = frames = self._frames(elastic, inside + wait, wait, slack)
        memory = OutputMemory(beat, elastic, slack, wait, frames)
        self._memory = self.add("output_memory" if order else "fifo", memory)
        output_port = OutputPort(
            ports.o,
            input_port.note.shape(),
            timing.o_lead,
            frames,
            inverse=inverse,
            scaler=scaler,
            indices=indices,
            told=elastic.prefix,
            far=input_port.apart,
            early=early,
        )
        self._output_port = self.add("output_port", output_port)
        self.latency = inside + wait + output_port.latency
        #: The cycles of `latency` in which samples wait for later ones. They shrink with the size.
        self.hold = chain.hold + timing.hold

        #: The cycles from one frame to the next, at full rate.
        self.interval = ports.i.beats
        if self._iterative:
            to_processor = input_port.latency - chain.lead + chain.to_buffer()
            self.interval = to_processor + self._iterative.busy + input_port.to_resume
        super().__init__({"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))})

    def _frames(self, order: Order, latency: int, wait: int, slack: int) -> int:
        """The number of frames that the sideband FIFOs must hold."""
        port, timing = self.ports.o, MemoryTiming.of(order, elastic=True, wait=wait)
        if not port.doublings:
            capacity = ring(order, timing, slack)[0] * order.frame_beats
            return (latency + capacity + OutputPort.MOST) // port.beats + PART_FRAMES
        # The memories could hold far more small frames than the full rate needs. So allow only for
        # the full rate: the `SizeSwitch` stops the input before there are more.
        beats = latency - self._chain.hold - timing.hold + 2 * slack + OutputPort.MOST
        beats += self._outside
        return 1 << ceil_log2(beats // (port.beats >> port.doublings) + 2 * PART_FRAMES)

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
        # Only the input port needs the reset at once. The rest gets it through a `ResetTree`, just
        # before the first early valid can arrive.
        m, behind = Module(), Module()
        for name, part in self.parts.items():
            (m if part is self._input_port else behind).submodules[name] = part
        reset = ResetTree(behind, self._input_port.quiet, far=self._input_port.apart)
        m.submodules.reset = reset
        self._join(behind)
        if self.ports.i.doublings:
            self.hand_size_down(m, self.doubled)
        if self._iterative:
            m.d.comb += self._input_port.resume.eq(self._iterative.free & reset.awake)
        # Until the delayed reset has reached the memory, its credit is meaningless, and may be X in
        # simulation. The memory is about to be empty, so assume credit.
        credit = Signal(init=1)
        m.d.sync += credit.eq(self._memory.i_credit | ~delay_valid(m, reset.awake, TO_CREDIT))
        m.d.comb += self._input_port.o_credit.eq(credit)
        wiring.connect(m, wiring.flipped(self.i), self._input_port.i)
        o = self._output_port.o
        m.d.comb += [
            self.o.valid.eq(o.valid & reset.far_awake),
            self.o.payload.eq(o.payload),
            o.ready.eq(self.o.ready),
        ]
        return m

    def _join(self, m: Module) -> None:
        """Connect the data, the credits and the sideband between the subcomponents."""
        input_port, chain = self._input_port, self._chain
        memory, output_port = self._memory, self._output_port
        m.d.comb += [
            chain.i_valid.eq(input_port.o_valid),
            chain.i.eq(input_port.o),
            memory.i_valid.eq(delay_valid(m, chain.o_valid, max(0, self._ahead))),
            memory.i.eq(delay(m, chain.o, max(0, -self._ahead))),
            output_port.i_valid.eq(memory.o_valid),
            output_port.i.eq(memory.o),
            output_port.done.eq(input_port.done),
            output_port.note.eq(input_port.note),
            memory.o_credit.eq(output_port.i_credit),
            chain.o_credit.eq(memory.i_credit),
        ]
        if self._early:
            m.d.comb += output_port.begun.eq(input_port.begun)
        if memory.order.prefix:
            m.d.comb += [
                memory.noted.eq(input_port.done),
                memory.prefix.eq(input_port.note.prefix),
                output_port.i_position.eq(memory.o_position),
                output_port.i_last.eq(memory.o_last),
            ]
        if meter := self._meter:
            m.d.comb += [output_port.scaled.eq(meter.scaled), output_port.scale.eq(meter.scale)]
