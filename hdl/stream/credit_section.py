"""A section for a fast clock, whose datapath has no clock enable."""

from amaranth import Module
from amaranth.lib import wiring

from parafft.hdl.fabric.reset_tree import ResetTree
from parafft.hdl.frame.order import Order

from .queued_port import QueuedPort
from .section import Section


class CreditSection(Section):
    """A `Section` whose flow control is by credit.

        i → input port → blocks → output memory or FIFO → queued port → o

    Under back-pressure on `o`, the output memory fills and withdraws its credit. The input port
    then stops accepting beats, the blocks stop draining, and the memory still has space for all
    that is in flight. With no `order`, that memory is a plain FIFO.

    The parameters, the ports and the attributes are those of `Section`.
    """

    stalls = False
    _port_class = QueuedPort
    _output_port: QueuedPort

    def _room(self, order: Order | None) -> int:
        if order or self._depths.few_rams:
            return self.slack
        return 2 * self.slack  # So that a FIFO does not run empty while the pipeline refills.

    def elaborate(self, platform: object) -> Module:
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
