"""A radix-2 stage with single-path delay feedback (R2SDF)."""

from collections.abc import Iterator
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.registers import delay, shift_register
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.ir.operations import Dft
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import Target, as_target

from .radix2_stage import Radix2Stage

PARTS = ("re", "im")


class DelayFeedback(Radix2Stage):
    """Gives `a + b` and then `b - a`, from one span of words.

    The second is the negative of a DFT's output 1. That spares both multiplexers: with one operand
    gated off, the same adders store `a` and give the stored difference. A `crossed` stage stores
    `i·a` in every second block, which spares the trivial rotator before it.
    """

    def __init__(self, dft: Dft, lanes: int, *, depths: Pipelining = DEEP) -> None:
        span, word = dft.stride // lanes, sample(dft.rounding.width)
        # A block RAM is too far from the adders for one fast cycle.
        far = span > depths.near_span
        to_ram = depths.routing if lanes > 1 else depths.spare
        super().__init__(dft, lanes, depths, extra=to_ram * far)
        self._crossed, self._storage = dft.crossed, None
        #: Whether a register of the stage's own holds the stored word.
        self._held = span <= depths.register_span or bool(depths.routing)
        self._to_write = depths.relay if far else depths.near_write
        if span > depths.register_span:
            latency = depths.ram if far else depths.near_read
            leads = {
                "write_lead": self.lead + self._to_write,
                "read_lead": self.lead - latency - self._held,
                "relay": depths.relay,
            }
            storage = Storage(word, span, lanes, **leads, latency=latency, lean=depths.prefers_ram)
            self._storage = self.add("storage", storage)
        self._gated_register = bool(depths.routing)
        self.luts = 2 * word.size * lanes

    def elaborate(self, platform: object) -> Module:
        m, target, last_run = self.module(), as_target(platform), self._sequencer.last_run
        differences = Signal.like(self.o, name="difference")
        loops = list(
            self._in_ram(m, differences) if self._storage else self._shifted(m, differences)
        )
        boths = iter(self._copies(m, last_run, each=2))
        crossings = self._crossings(m) if self._crossed else [None] * len(loops)
        for lane, ((stored, *source), crossing) in enumerate(zip(loops, crossings, strict=True)):
            b = {part: resized(self.i[lane][part], len(stored[part])) for part in PARTS}
            both = {part: next(boths) for part in PARTS}
            for part in PARTS:
                total = target.gated_sum(m, stored[part], b[part], both[part], +1)
                m.d.comb += self.o[lane][part].eq(delay(m, total, self._depths.closing))
                if not crossing:
                    difference = target.gated_sum(m, b[part], stored[part], both[part], -1)
                    m.d.comb += differences[lane][part].eq(difference)
            if crossing:
                idle, *controls = crossing
                a = self._gated(m, idle, stored, *source)
                _cross(m, target, differences[lane], a, b, *controls, both["im"])
        return m

    def _in_ram(self, m: Module, differences: data.View) -> Iterator[tuple[Any, Any, Any]]:
        """For each lane: the stored word, what its register takes next, and when."""
        sequencer, storage = self._sequencer, self._storage
        assert storage
        m.d.comb += [
            storage.write_enable.eq(self.i_valid),
            storage.write_address.eq(sequencer.taken.digits[-1]),
            storage.write_data.eq(delay(m, differences, self._to_write)),
            storage.read_address.eq(sequencer.given.digits[-1]),
        ]
        for word in storage.read_data:
            yield delay(m, word, self._held), word, 1

    def _shifted(self, m: Module, differences: data.View) -> Iterator[tuple[Any, Any, Any]]:
        shifts = zip(*(self._copies(m, shift) for shift in self._sequencer.shifts()), strict=True)
        for difference, enables in zip(differences, shifts, strict=True):
            *_, following, stored = shift_register(m, difference, enables)
            yield stored, following, enables[-1]

    def _crossings(self, m: Module) -> list[tuple[Value, ...]]:
        """For each lane: when the stored word is not subtracted, the crossing, and `re`'s carry."""
        last_run, odd = self._sequencer.last_run, self._sequencer.taken.digits[0]
        idles = self._copies(m, ~last_run, early=self._gated_register)
        crosses, carries = self._copies(m, odd & ~last_run), self._copies(m, odd | last_run)
        return list(zip(idles, crosses, carries, strict=True))

    def _gated(self, m: Module, idle: Value, stored: data.View, following: Any, load: Any) -> Any:
        """The stored word, or all ones. As a second register it takes no LUT, but its set pin."""
        ones = (1 << stored.shape().size) - 1
        if not self._gated_register:
            return stored.shape()(Mux(idle, ones, stored))
        gated = Signal(stored.shape().size, init=ones, reset_less=True)
        with m.If(idle):
            m.d.sync += gated.eq(ones)
        with m.Elif(load):
            m.d.sync += gated.eq(following)
        return stored.shape()(gated)


def _cross(
    m: Module, target: Target, y: data.View, a: data.View, b: Any, cross: Value, *carries: Value
) -> None:
    """`y` is `b - a`. With `a` gated off it is `b`, or to `cross`, `i·b = (-b.im, b.re)`."""
    for part, other, carry, sign in zip(PARTS, PARTS[::-1], carries, (-1, +1), strict=True):
        m.d.comb += y[part].eq(
            target.crossed_difference(m, a[part], b[part], b[other], cross, carry, sign)
        )
