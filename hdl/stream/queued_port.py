"""The exit of a pipeline whose flow control is by credit."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.counter import UpDownCounter, at_most

from .output_port import OutputPort
from .output_queue import UNSEEN, OutputQueue

#: The cycles from a beat's handshake on `o` until the credit counter is told of it.
TO_RELEASE = 1


class QueuedPort(OutputPort):
    """An `OutputPort` whose beats enter a short FIFO, which absorbs back-pressure.

    See `OutputPort` for the parameters and for the ports of the input side.

    Ports
    -----
    i_credit
        High while the FIFO can take more. The source must react to it within one cycle.
    o
        The output stream. There is no `o_valid`.

    Attributes
    ----------
    latency
        The cycles from a beat on `i` until it is offered on `o`, if the FIFO is empty.
    capacity
        The depth of the FIFO, in beats.
    """

    #: The upper limit of `capacity`.
    MOST = 64
    o_lead = OutputQueue.lead

    def _add_exit(self, signature: stream.Signature, spread: bool) -> dict[str, wiring.Member]:
        self.latency += OutputQueue.latency
        in_loop = self._to_exit + OutputQueue.latency + TO_RELEASE + UNSEEN
        self.capacity = 1 << ceil_log2(in_loop)
        assert self.capacity <= self.MOST
        #: A routing register before the credit counter. If the lanes are spread, `i_valid` has come
        #: too far to pass through a carry chain in the same cycle.
        self._to_owed = int(spread)
        self._limit = self.capacity - UNSEEN - self._to_owed
        self._queue = self.add("queue", OutputQueue(signature, self.capacity, depths=self._depths))
        self._owed = self.add("owed", UpDownCounter(self.capacity))
        return {"o": Out(signature), "i_credit": Out(1)}

    def _exit(self, m: Module) -> tuple[Signal, data.View]:
        queue, owed = self._queue, self._owed
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        m.d.comb += [
            owed.up.eq(delay_valid(m, self.i_valid, self._to_owed)),
            owed.down.eq(delay_valid(m, self.o.valid & self.o.ready, TO_RELEASE)),
            self.i_credit.eq(delay(m, at_most(owed.count, self._limit))),
        ]
        return queue.i_valid, queue.i
