"""Coefficients by their exponent, from as small a ROM as the symmetries of the circle allow."""

import numpy as np
from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.vendor import as_target

from .folding import Arc, Flags, all_mirrored, mirrored, swapped, useful_mirrors, with_signs
from .rotators import coefficient_shape, coefficient_words

#: A table no longer than this fits one block RAM of 18 kbit.
SHORT = 512
#: One no longer than this can lie in LUTs on every family.
IN_LUTS = 64


def mirrors(root_set: RootSet, depths: Pipelining = DEEP) -> list[int]:
    """Those by which a table is folded. A short one is not worth their logic."""
    short = IN_LUTS if depths.few_rams else SHORT
    return useful_mirrors(root_set) if root_set.largest >= short else []


def depth(root_set: RootSet, depths: Pipelining = DEEP) -> int:
    """The words of a table, once it is folded."""
    ends = (root_set.order // (2 * n) for n in mirrors(root_set, depths))
    return 1 + min([root_set.largest, *ends])


class CoefficientMemory(Part):
    """`w` is `w_order**exponent`, `latency` cycles later, as the set's rotator takes it."""

    def __init__(self, root_set: RootSet, fraction: int, *, depths: Pipelining = DEEP) -> None:
        self._order, self._mirrors, self._depths = root_set.order, mirrors(root_set, depths), depths
        shape, count = coefficient_shape(root_set, fraction), len(self._mirrors)
        self._table: Rom | Arc
        if count:
            arc = Arc(
                root_set, fraction, self._mirrors, latency=depths.ram, registered=bool(depths.logic)
            )
            self._table = self.add("arc", arc)
            self._at_once = is_power_of_two(self._order) and not depths.logic
            folding = 2 * count if depths.logic else (count - 1) // depths.steps
            self.latency = (0 if self._at_once else folding) + arc.latency + depths.logic + 1
            adders = 1 if self._at_once else 3 * count
            self.luts = 4 * (fraction + 2) + adders * root_set.order.bit_length()
        else:
            words = coefficient_words(root_set, np.arange(root_set.largest + 1), fraction)
            self._table = self.add("rom", Rom(shape, words, latency=depths.ram))
            self.latency = depths.ram
        super().__init__({"exponent": In(range(root_set.largest + 1)), "w": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m, table, logic = self.module(), self._table, self._depths.logic
        if isinstance(table, Rom):
            m.d.comb += [table.address.eq(self.exponent), self.w.eq(table.data)]
            return m
        exponent, flags = self._folded(m)
        m.d.comb += table.exponent.eq(exponent)
        flags = _delayed(m, flags, table.latency)
        root = delay(m, swapped(table.root, flags), logic)
        root = with_signs(m, as_target(platform), root, _delayed(m, flags, logic))
        m.d.comb += self.w.eq(delay(m, root))
        return m

    def _folded(self, m: Module) -> tuple[Value, Flags]:
        """The exponent on the arc, and the mirrors that took it there."""
        exponent, flags = self.exponent, dict[int, Value]()
        if self._at_once:
            return all_mirrored(exponent, self._order, self._mirrors)
        for count, n in enumerate(self._mirrors):
            axis = self._order // n
            if self._depths.logic:  # A cycle for the comparison and the difference, one to choose.
                beyond = delay(m, exponent > axis // 2)
                exponent = Mux(beyond, delay(m, axis - exponent), delay(m, exponent))
                exponent = delay(m, exponent[: (axis // 2).bit_length()])
                flags = _delayed(m, flags, 2) | {n: delay(m, beyond)}
            else:
                if count and count % self._depths.steps == 0:
                    exponent, flags = delay(m, exponent), _delayed(m, flags, 1)
                exponent, flags[n] = mirrored(exponent, axis)
        return exponent, flags


def _delayed(m: Module, flags: Flags, cycles: int) -> dict[int, Value]:
    return {n: delay(m, flag, cycles) for n, flag in flags.items()}
