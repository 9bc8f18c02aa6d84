"""The coefficients of a stream, beat by beat."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import prod

from amaranth import Module
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, wired
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.adaptive import Adaptive, footprint
from parafft.hdl.fabric.affine_counter import (
    AffineCounter,
    AffineForm,
    PhaseAccumulator,
    modular_sum,
)
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.fabric.table import Table
from parafft.hdl.ir.operations import Twiddle, strides
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import Target, as_target

from .coefficient_memory import IN_LUTS, SHORT, CoefficientMemory, depth
from .folded_twiddles import FoldedTwiddles
from .folding import useful_mirrors
from .ramps import ramps_of
from .rotators import coefficient_shape, coefficient_words

#: What the further registers of a folded table weigh, in LUTs.
FOLDING_REGISTERS = 30
#: So many words of a ROM take one LUT for each bit.
ONE_LUT = 16


def is_listed(twiddle: Twiddle, depths: Pipelining = DEEP) -> bool:
    """Whether a table of one period takes no more than computing the exponents would."""
    if depths.few_rams and not twiddle.root_set.general:
        return is_listed(twiddle)
    longest = IN_LUTS if depths.few_rams else 2 * min(SHORT, depths.block_words)
    return twiddle.period <= max(longest, 2 * depth(twiddle.root_set, depths))


def list_latency(twiddle: Twiddle, depths: Pipelining) -> int:
    """That of its table. At a low clock, a ROM of one LUT for each bit needs no register behind."""
    return 1 if twiddle.period <= ONE_LUT and not depths.relay else depths.ram


def listed_words(twiddle: Twiddle, fraction: int) -> list[int]:
    unit = twiddle.order // twiddle.root_set.order
    return coefficient_words(twiddle.root_set, twiddle.exponents() // unit, fraction)


class TwiddleGenerator(Adaptive):
    """For each `step`, `latency` cycles later, `w` is the twiddle of the next position.

    It lists one period of a short twiddle. For a long one it computes each exponent, and looks
    that up in a folded table. `FoldedTwiddles` do so with the latency of a list. So each target can
    take the form that costs it least.
    """

    def __init__(self, twiddle: Twiddle, fraction: int, *, depths: Pipelining = DEEP) -> None:
        self._twiddle, self._fraction, self._depths = twiddle, fraction, depths
        root_set = twiddle.root_set
        self._shape = coefficient_shape(root_set, fraction)
        if is_listed(twiddle, depths):
            self.add("table", self._listed())
        elif (depths.few_rams or not depths.logic) and (mirrors := self._mirrors()):
            self.add("folded", FoldedTwiddles(twiddle, fraction, mirrors, depths=depths))
        else:
            self.add("exponents", ExponentGenerator(twiddle))
            self.add("roots", CoefficientMemory(root_set, fraction, depths=depths))
        self.latency = sum(part.latency for part in self.parts.values())
        super().__init__({"step": In(1), "w": Out(self._shape)})

    def parts_for(self, target: Target) -> dict[str, Part]:
        twiddle, depths = self._twiddle, self._depths
        worth = target.logic_worth(depths.prefers_ram)
        if not worth or "roots" in self.parts or not (mirrors := self._mirrors()):
            return self.parts
        forms: list[dict[str, Part]] = [
            {"folded": FoldedTwiddles(twiddle, self._fraction, mirrors[:count], depths=depths)}
            for count in range(1, len(mirrors) + 1)
        ]
        if "table" in self.parts or is_listed(twiddle):
            forms.append({"table": self._listed()})

        def price(form: dict[str, Part]) -> float:
            blocks, luts = footprint(form, target)
            return blocks * worth + luts + FOLDING_REGISTERS * ("folded" in form)

        return min(forms, key=price)

    def _listed(self) -> Table:
        twiddle, depths = self._twiddle, self._depths
        words, latency = listed_words(twiddle, self._fraction), list_latency(twiddle, depths)
        return Table(self._shape, words, twiddle.hold, latency=latency, lean=depths.prefers_ram)

    def _mirrors(self) -> list[int]:
        """Those that `FoldedTwiddles` can use. None, if that form does not suit the twiddle."""
        root_set = self._twiddle.root_set
        suits = root_set.general and self._twiddle.period > ONE_LUT and ramps_of(self._twiddle)
        return useful_mirrors(root_set) if suits else []

    def elaborate(self, platform: object) -> Module:
        m, parts = Module(), self.parts_for(as_target(platform))
        for name, part in parts.items():
            m.submodules[name] = part
        first, last = (list(parts.values())[end] for end in (0, -1))
        m.d.comb += first.step.eq(self.step)
        if last is not first:
            m.d.comb += last.exponent.eq(first.exponent)
        m.d.comb += self.w.eq(last.word if isinstance(last, Table) else last.w)
        return m


class TwiddleTables(Part):
    """For each `step`, `latency` cycles later, `w` has the next value of each of many twiddles.

    They are listed, with one period and one hold. Their ROMs lie all across a wide core, which no
    `step` crosses in a cycle, so one counter's address goes to them through a tree of registers.
    """

    def __init__(
        self, twiddles: Sequence[Twiddle], fraction: int, *, depths: Pipelining = DEEP
    ) -> None:
        latency = list_latency(twiddles[0], depths)
        rom = partial(Rom, latency=latency, lean=depths.prefers_ram)
        self._counter = self.add("counter", Counter(twiddles[0].period, twiddles[0].hold))
        shapes = [coefficient_shape(twiddle.root_set, fraction) for twiddle in twiddles]
        self._roms = [
            self.add(f"rom{n}", rom(shape, listed_words(twiddle, fraction)))
            for n, (twiddle, shape) in enumerate(zip(twiddles, shapes, strict=True))
        ]
        self.latency = fan_out_cycles(len(twiddles)) * depths.relay + latency
        super().__init__({"step": In(1), "w": [Out(shape) for shape in shapes]})

    def elaborate(self, platform: object) -> Module:
        m, roms = self.module(), self._roms
        m.d.comb += self._counter.step.eq(self.step)
        addresses = fan_out(m, self._counter.digits[0], len(roms), self.latency - roms[0].latency)
        m.d.comb += wired((rom.address for rom in roms), addresses)
        m.d.comb += wired(self.w, (rom.data for rom in roms))
        return m


class ExponentGenerator(Part):
    """The exponents of a twiddle, as powers of its set's root, `latency` cycles after a `step`.

    The lowest digits count the time `T` from its base, so `F·T + H` is a ramp of slope `F`. What
    those digits add to `H` is added behind the ramp.
    """

    def __init__(self, twiddle: Twiddle) -> None:
        order = self._order = twiddle.root_set.order
        if not any(twiddle.frequency):  # A constant can take the part of `T`.
            twiddle = replace(
                twiddle, frequency=twiddle.time, time=twiddle.frequency, base=twiddle.base[::-1]
            )
        unit, (frequency, time) = twiddle.order // order, twiddle.base
        slow = next((n for n, weight in enumerate(twiddle.time) if weight), len(twiddle.time))
        assert twiddle.time[slow:] == strides(twiddle.radices[slow:])
        weights, offsets = twiddle.frequency[:slow], twiddle.offset[:slow]
        starts = [(f * time + h) // unit for f, h in zip(weights, offsets, strict=True)]
        forms = (
            AffineForm((*starts, 0), order, frequency * time // unit),
            AffineForm((*(f // unit for f in weights), 0), order, frequency // unit),
        )
        length = prod(twiddle.radices[slow:])
        radices = (*twiddle.radices[:slow], length * twiddle.hold)
        self._lines = self.add("lines", AffineCounter(radices, forms))
        self._time = self.add("time", Counter(length, twiddle.hold))
        self._ramp = self.add("ramp", PhaseAccumulator(order))
        self._turns = None
        if any(turns := tuple(h // unit for h in twiddle.offset[slow:])):
            digits = (*twiddle.radices[slow:], twiddle.hold)
            self._turns = self.add("turns", AffineCounter(digits, [AffineForm((*turns, 0), order)]))
        self.latency = AffineCounter.latency + PhaseAccumulator.latency + bool(self._turns)
        super().__init__({"step": In(1), "exponent": Out(range(order))})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        lines, ramp, (time, held) = self._lines, self._ramp, self._time.digits
        m.d.comb += [
            lines.step.eq(self.step),
            self._time.step.eq(self.step),
            ramp.step.eq(delay_valid(m, self.step & (held == 0), lines.latency)),
            ramp.restart.eq(delay(m, time == 0, lines.latency)),
            ramp.start.eq(lines.values[0]),
            ramp.slope.eq(lines.values[1]),
        ]
        exponent = ramp.value
        if self._turns:
            m.d.comb += self._turns.step.eq(self.step)
            turn = delay(m, self._turns.values[0], ramp.latency)
            exponent = delay(m, modular_sum(exponent, turn, self._order))
        m.d.comb += self.exponent.eq(exponent)
        return m
