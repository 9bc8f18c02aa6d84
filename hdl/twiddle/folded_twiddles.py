"""The coefficients of a stream from a folded table, as soon as from a list of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.sample import packed, sample
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.operations import Twiddle
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import root
from parafft.hdl.vendor import as_target

from .folding import OPPOSITE, SWAP, Arc, Flags, all_mirrored, mirrored, swapped, with_signs
from .ramps import RampGenerator, ramps_of


class FoldedTwiddles(Part):
    """For each `step`, `latency` cycles later, `w` is the twiddle of the next position.

        ramps → mirrors → arc's ROM → swap → signs → w

    The sequence is known beforehand, so each register here works some places ahead of `w`. It moves
    on only with a step, and a reset gives it its first value. Such registers add no latency, which
    is that of the ROM alone. The twiddle must have `ramps_of`.
    """

    def __init__(
        self, twiddle: Twiddle, fraction: int, mirrors: Sequence[int], *, depths: Pipelining = DEEP
    ) -> None:
        ramps = ramps_of(twiddle)
        assert ramps
        self._ramps, self._fraction, self._mirrors = ramps, fraction, mirrors
        self._at_once = is_power_of_two(ramps.order)
        #: The places by which the ROM is ahead of `w`: one for each register behind it.
        self._ahead = 2 if depths.logic and SWAP in mirrors else 1
        folds = 0 if self._at_once else len(mirrors)
        self._hold = self.add("hold", Counter(twiddle.hold))
        self._exponents = self.add("exponents", RampGenerator(ramps, self._ahead + folds))
        arc = Arc(twiddle.root_set, fraction, mirrors, latency=depths.ram, lean=depths.prefers_ram)
        self._arc, self.latency = self.add("arc", arc), arc.latency
        rows = 1 + (OPPOSITE in mirrors) + 2 * (SWAP in mirrors)
        self.luts = rows * (fraction + 2) + max(1.5, 3 * folds) * ramps.order.bit_length()
        super().__init__({"step": In(1), "w": Out(sample(fraction + 2))})

    def elaborate(self, platform: object) -> Module:
        m, arc = self.module(), self._arc
        step = self.step & self._hold.last
        m.d.comb += [self._hold.step.eq(self.step), self._exponents.step.eq(step)]
        exponent, flags = self._folded(m, step)
        m.d.comb += arc.exponent.eq(exponent)
        step = delay_valid(m, step, arc.latency)
        flags = {n: delay(m, flag, arc.latency) for n, flag in flags.items()}
        word = swapped(arc.root, flags)
        if self._ahead > 1:
            re, im = self._root(1)
            word = _stepped(m, step, word, packed(abs(re), abs(im), len(word.re)))
            signs = {n: re < 0 if n == OPPOSITE else im > 0 for n in flags if n != SWAP}
            flags = {n: _stepped(m, step, flags[n], sign) for n, sign in signs.items()}
        word = with_signs(m, as_target(platform), word, flags)
        m.d.comb += self.w.eq(_stepped(m, step, word, packed(*self._root(0), len(word.re))))
        return m

    def _root(self, place: int) -> tuple[int, int]:
        return root(self._ramps.order, self._ramps.at(place), self._fraction)

    def _folded(self, m: Module, step: Value) -> tuple[Value, Flags]:
        """The exponent on the arc, and the mirrors that took it there."""
        exponent, order, count = self._exponents.exponent, self._ramps.order, len(self._mirrors)
        if self._at_once:
            return all_mirrored(exponent, order, self._mirrors)
        # The same in numbers, for the places that the registers start with, the first one's first.
        values = np.array([self._ramps.at(self._ahead + n) for n in reversed(range(count))])
        flags, moved = dict[int, Value](), {}
        for stage, n in enumerate(self._mirrors):
            exponent, flags[n] = mirrored(exponent, axis := order // n)
            moved[n], values = values > axis // 2, np.minimum(values, axis - values)
            exponent = _stepped(m, step, exponent, values[stage])
            flags = {key: _stepped(m, step, flags[key], moved[key][stage]) for key in flags}
        return exponent, flags


def _stepped(m: Module, step: Value, value: Any, first: Any) -> Any:
    """A register that holds the bits `first` after a reset, and takes `value` with each step."""
    register = Signal(len(Value.cast(value)), name="ahead", init=int(first))
    with m.If(step):
        m.d.sync += register.eq(value)
    return register if isinstance(value, Value) else value.shape()(register)
