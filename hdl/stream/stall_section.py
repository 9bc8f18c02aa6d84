"""A section that back-pressure stops by a clock enable."""

from typing import Any

from amaranth import Const, EnableInserter, Module
from amaranth.lib import wiring

from parafft.hdl.base.streams import stream_of
from parafft.hdl.fabric.notes import Notes
from parafft.hdl.frame.order import Order

from .output_port import OutputPort
from .section import Section
from .stall_buffer import StallBuffer


class StallSection(Section):
    """A `Section` that stands still while its output is refused.

        i → input port → blocks → output port → stall buffer → o

    The `StallBuffer` stops all that is before it by a clock enable. That takes no FIFO, no spare
    room in the output memory, and no `ResetTree`. The input's samples must not come `late`.

    The parameters, the ports and the attributes are those of `Section`.
    """

    stalls = True
    _port_class = OutputPort

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._buffer = self.add("stall_buffer", StallBuffer(stream_of(self.ports.o)))

    def _room(self, order: Order | None) -> int:
        """Only a prefix keeps the memory from reading a beat for each that is written."""
        return self.slack if order and order.prefix else 0

    def _reach_port(self, order: Order | None, wanted: int) -> int:
        """With no order there is no memory, and the early valid waits for its frame's sideband.

        The lead that is left is then `wanted` at most, and negative if the data has to wait.
        """
        if order:
            return super()._reach_port(order, wanted)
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

    def elaborate(self, platform: object) -> Module:
        m, stalled, i, buffer = Module(), Module(), self._input_port.i, self._buffer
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
