"""The flow control around a series of steps that work on one beat at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay_valid, enabled_register
from parafft.hdl.base.streams import adapted

from .step import Source, Step


@dataclass(frozen=True)
class Slot:
    """When things happen to a step, in cycles from the source's `o_valid`."""

    #: When a register must catch the step's input, if one must.
    catch: int | None
    #: When the step gets `i_valid`.
    start: int
    #: When a beat that the step drops is done with.
    end: int


class SlowSegment(Part):
    """A `Segment` with only one beat inside at a time, which therefore needs no FIFO.

        i → source → steps → o

    A timer starts each step in turn. The last step's result stays on `o` until it is taken, and
    only then does the source get credit for another beat. Any `Step` works here. Where one needs
    its input to stay, and the one before does not hold its output, a register is put between them.
    A beat that a step drops goes no further.

    Parameters
    ----------
    source
        Accepts the input stream. A `SlowInlet` serves where no memory is needed.
    steps
        The steps by name, in the order of the data.

    Ports
    -----
    i, o, table
        As in `Segment`.

    Attributes
    ----------
    latency
        The cycles from the first beat accepted to the first beat offered, if no step drops a frame.
    pace
        The cycles from one beat to the next, if neither side waits.
    """

    #: The cycles from a beat's leaving to the source's next `o_valid`.
    _TO_NEXT = 2

    def __init__(self, source: Source, steps: Mapping[str, Step]) -> None:
        self._source = self.add(type(source).__name__.lower(), source)
        self._steps = [self.add(name, step) for name, step in steps.items()]
        #: A slot for each step, and a last one for `o`.
        self._slots = list[Slot]()
        cycle, earliest, held = source.o_lead, 0, source.holds
        for step in self._steps:
            catch = None
            if not held and (step.slow or cycle - step.lead < earliest):
                catch, cycle = cycle, cycle + 1
            start = max(earliest, cycle - step.lead)
            cycle, held = start + step.lead + step.latency, step.holds
            self._slots.append(slot := Slot(catch, start, max(start + 1, cycle - 1)))
            earliest = slot.end + 1 if step.drops else earliest
        offered = max(1, earliest, cycle if held else cycle + 1)
        self._slots.append(Slot(None if held else cycle, offered, offered - 1))
        self.latency: int = source.latency + offered
        self.pace: int = offered + self._TO_NEXT
        self.luts = 8 + 2 * offered.bit_length() + 3 * len(steps)
        signature = stream.Signature((self._steps or [source])[-1].o.shape())
        ports = {"i": source.signature.members["i"], "o": Out(signature)}
        self._loaded = next((s for s in self._steps if "table" in s.signature.members), None)
        if self._loaded:
            ports["table"] = self._loaded.signature.members["table"]
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m, source, (*slots, final) = self.module(), self._source, self._slots
        timer = Signal(range(final.start))
        running = Signal()
        stop = Signal()

        @cache
        def at(cycle: int) -> Value:
            """A pulse so many cycles after the source's `o_valid`, unless the beat is dropped."""
            if cycle == 0:
                return source.o_valid
            return delay_valid(m, (at(0) if cycle == 1 else timer == cycle - 1) & ~stop)

        def caught(beat: data.View, slot: Slot) -> data.View:
            return beat if slot.catch is None else enabled_register(m, beat, at(slot.catch))

        beat, drops = source.o, []
        for step, slot in zip(self._steps, slots, strict=True):
            m.d.comb += [step.i_valid.eq(at(slot.start)), *adapted(step.i, caught(beat, slot))]
            if step.drops:
                drops.append(at(slot.end) & enabled_register(m, step.drop, step.i_valid))
            beat = step.o
        dropped, busy = Cat(drops).any(), source.o_valid | running
        m.d.comb += [
            stop.eq(at(final.end) | dropped),
            source.o_credit.eq(~busy & ~self.o.valid),
            self.o.payload.eq(caught(beat, final)),
        ]
        m.d.sync += [
            running.eq(busy & ~stop),
            timer.eq(Mux(busy & ~stop, timer + 1, 0)),
            self.o.valid.eq(at(final.end) & ~dropped | self.o.valid & ~self.o.ready),
        ]
        inputs = [(self.i, source.i)]
        if self._loaded:
            inputs.append((self.table, self._loaded.table))
        for outer, inner in inputs:
            m.d.comb += [inner.payload.eq(outer.payload), inner.valid.eq(outer.valid)]
            m.d.comb += outer.ready.eq(inner.ready)
        return m


class SlowInlet(Source):
    """The source for a `SlowSegment` that needs no memory: one register, which holds its beat.

    The ports are those of `Source`, and the latency is one cycle.

    Parameters
    ----------
    beat
        The layout of a payload.
    """

    latency, o_lead, holds, luts = 1, 0, True, 1

    def __init__(self, beat: data.StructLayout) -> None:
        super().__init__(beat, beat)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += [
            self.i.ready.eq(self.o_credit),
            self.o_valid.eq(delay_valid(m, self.i.valid & self.o_credit)),
            self.o.eq(enabled_register(m, self.i.payload, self.o_credit)),
        ]
        return m
