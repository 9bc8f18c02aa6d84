"""The flow control around a series of steps."""

from collections.abc import Mapping
from itertools import count

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.streams import adapted
from parafft.hdl.fabric.counter import at_most
from parafft.hdl.fabric.reset_tree import ResetTree
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.stream.deep_queue import queue_for
from parafft.hdl.stream.output_queue import OutputQueue

from .step import Source, Step


class Segment(Part):
    """Wraps a source and a series of steps, which cannot be stalled, in valid/ready streams.

        i → source → steps → FIFO → o

    Flow control is by credit: the source outputs a beat only if the FIFO will have space for it.

    Parameters
    ----------
    source
        Accepts the input stream. An `Inlet` serves where no memory is needed.
    steps
        The steps by name, in the order of the data.
    depths
        The target's pipeline depths.

    Ports
    -----
    i, o
        Streams.
    table
        Only if a step has this stream, for loading its coefficients. At most one step may.

    Attributes
    ----------
    latency
        The cycles from the first beat accepted to the first beat offered, at full rate and if no
        step drops a frame.
    """

    #: After a reset, a segment becomes ready this many cycles later than a `Section` does.
    TO_RESET = 2
    #: With this many lanes or more, the source and the FIFO lie too far apart for one cycle.
    _WIDE = 4

    def __init__(
        self, source: Source, steps: Mapping[str, Step], depths: Pipelining = DEEP
    ) -> None:
        self._source = self.add(type(source).__name__.lower(), source)
        self._steps = [self.add(name, step) for name, step in steps.items()]
        #: The routing registers on the source's valid, and also on the credit that comes back.
        self._routing = routing = depths.relay if len(source.i.p.samples) >= self._WIDE else 0
        #: The register between the adders that count the beats in flight. The source's `o_valid`
        #: takes two more cycles to reach `o_credit`.
        self._relay = depths.relay
        # Every step needs its early valid `lead` cycles before its data. The data is delayed for
        # that just once, at the source, where samples are narrowest.
        ahead, self._wait = source.o_lead, 0
        for lead, latency in (*((s.lead, s.latency) for s in self._steps), (OutputQueue.lead, 0)):
            self._wait = max(self._wait, routing + lead - ahead)
            ahead += latency
        # `unseen` is the number of beats that can still arrive after the credit limit is reached.
        ahead, unseen = ahead + self._wait, self._relay + 2 + 2 * routing + source.in_flight

        def holds(depth: int) -> bool:
            """Whether a FIFO of this depth stays non-empty while the steps refill after a stall."""
            return (depth - unseen) * source.pace > ahead + queue_for(
                depth, depths
            ).latency + unseen

        capacity = next(filter(holds, (1 << n for n in count())))
        self._limit = capacity - unseen
        signature = stream.Signature((self._steps or [source])[-1].o.shape())
        queue = queue_for(capacity, depths)(signature, capacity, depths=depths)
        self._queue = self.add("queue", queue)
        self.latency: int = source.latency + ahead + self._queue.latency
        self.luts = 12 + 2 * capacity.bit_length()
        ports = {"i": source.signature.members["i"], "o": Out(signature)}
        self._loaded = next((s for s in self._steps if "table" in s.signature.members), None)
        if self._loaded:
            ports["table"] = self._loaded.signature.members["table"]
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m, inside = Module(), self.module()
        self._join(inside)
        m.submodules.reset = reset = ResetTree(inside, self.TO_RESET, far=bool(self._routing))
        inputs = [(self.i, self._source.i)]
        if self._loaded:
            inputs.append((self.table, self._loaded.table))
        for outer, inner in inputs:
            m.d.comb += [inner.payload.eq(outer.payload), inner.valid.eq(outer.valid)]
            m.d.comb += outer.ready.eq(inner.ready & reset.awake)
        m.d.comb += [
            self.o.payload.eq(self._queue.o.payload),
            self.o.valid.eq(self._queue.o.valid & reset.far_awake),
            self._queue.o.ready.eq(self.o.ready),
        ]
        return m

    def _join(self, m: Module) -> None:
        """Connect the source, the steps and the FIFO, each to its tap of the delayed valid."""
        source, queue = self._source, self._queue
        valids: list[Value] = [source.o_valid]

        def valid(cycle: int) -> Value:
            while len(valids) <= cycle:
                valids.append(delay_valid(m, valids[-1]))
            return valids[cycle]

        beat, cycle, drops = delay(m, source.o, self._wait), source.o_lead + self._wait, []
        for step in self._steps:
            m.d.comb += [step.i_valid.eq(valid(cycle - step.lead)), *adapted(step.i, beat)]
            if step.drops:
                drops.append((step.drop, cycle - step.lead))
            beat, cycle = step.o, cycle + step.latency
        cycle -= queue.lead
        drop = Cat(delay(m, drop, cycle - since) for drop, since in drops).any()
        m.d.comb += [queue.i_valid.eq(valid(cycle) & ~drop), queue.i.eq(beat)]
        self._count(m, valid(self._routing), valid(cycle) & drop, queue.o.valid & queue.o.ready)

    def _count(self, m: Module, coming: Value, *leaving: Value) -> None:
        """Give credit while the FIFO has space for all beats in flight.

        A beat is in flight from `coming` until one of `leaving`: it is dropped, or it is output.
        """
        change = Signal(signed(2))
        owed = Signal(range(self._queue.depth + 1))
        domain = m.d.sync if self._relay else m.d.comb
        domain += change.eq(coming - sum(delay_valid(m, x) for x in leaving))
        m.d.sync += owed.eq(owed + change)
        m.d.comb += self._source.o_credit.eq(
            delay(m, at_most(owed, self._limit), 1 + self._routing)
        )


class Inlet(Source):
    """The source for a segment that needs no memory: one register, with `ready` from the credit.

    The ports are those of `Source`, and the latency is that register's cycle.

    Parameters
    ----------
    beat
        The layout of a payload.
    depths
        Where several steps of logic share a cycle, the register is left out.
    """

    o_lead, luts = 0, 2

    def __init__(self, beat: data.StructLayout, depths: Pipelining = DEEP) -> None:
        self.latency = int(depths.steps == 1)
        self.in_flight = 1 + self.latency
        super().__init__(beat, beat)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.sync += self.i.ready.eq(self.o_credit)
        m.d.comb += self.o_valid.eq(delay_valid(m, self.i.valid & self.i.ready, self.latency))
        m.d.comb += self.o.eq(delay(m, self.i.payload, self.latency))
        return m
