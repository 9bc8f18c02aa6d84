"""A coefficient ROM that stores only how a smooth table changes from row to row."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from amaranth import Module, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.fabric.sizes import by_size, frame_counter
from parafft.hdl.ir.roots import Integers

from .counters import at

#: The highest order of differences. Beyond it, those of the rounding errors outweigh the table's.
HIGHEST_ORDER = 2
#: An adder costs about as much as this many bits of ROM, for each of its own bits.
ADDER_WORTH = 32


class DifferenceTable(Part):
    """Outputs the rows of a coefficient table cyclically, for a step with cycles to spare.

    The second differences of a long window or sine take 3 bits, where its values take 18. So the
    ROM holds those, and two accumulators for each column add them up again, exactly. A table that
    is short or not smooth is stored with first differences, or as it is.

    Parameters
    ----------
    rows, width, smaller
        As in `FoldedTable`.

    Ports
    -----
    words
        The present row, from the cycle after a reset on.
    step
        Moves to the next row in the next cycle. Steps are more than `Rom.latency` cycles apart.
    first
        High while the present row is row 0.
    """

    def __init__(self, rows: Integers, width: int, smaller: Sequence[Integers] = ()) -> None:
        self._tables = tables = [*smaller, rows]
        self._counter = self.add("counter", frame_counter(len(rows), len(smaller)))

        def cost(order: int) -> int:
            stored = np.vstack([_changes(table, order) for table in tables])
            return (len(stored) * _bits(stored) + order * ADDER_WORTH * width) * rows.shape[1]

        self._order = order = min(range(min(HIGHEST_ORDER + 1, len(tables[0]))), key=cost)
        stored = [_changes(table, order) for table in tables]
        self._starts = [len(each) for each in stored] if smaller else None
        words = np.vstack([0 * stored[0], *stored] if smaller else stored)
        bits, mask = _bits(words), (1 << _bits(words)) - 1
        packed = [sum((x & mask) << bits * n for n, x in enumerate(row)) for row in words.tolist()]
        self._rom = self.add("rom", Rom(data.ArrayLayout(signed(bits), rows.shape[1]), packed))
        #: The bits of a value, and of each of its differences that has an accumulator.
        self._widths = [width] + [
            _bits(np.vstack([np.diff(table, n, axis=0) for table in tables]))
            for n in range(1, order)
        ]
        self.luts = rows.shape[1] * sum(self._widths[:order]) + 4
        row = data.ArrayLayout(signed(width), rows.shape[1])
        super().__init__({"step": In(1), "words": Out(row), "first": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, counter = self.module(), self._counter
        place = counter.digits[0]
        if self._starts:
            place |= by_size(m, self.doubled, self._starts)
        m.d.comb += [
            counter.step.eq(self.step),
            self._rom.address.eq(place),
            self.first.eq(at(m, counter, 0)),
        ]
        fresh = Signal(init=1)
        m.d.sync += fresh.eq(0)
        for column, (word, change) in enumerate(zip(self.words, self._rom.data, strict=True)):
            sums = [Signal(signed(w), name="running", reset_less=True) for w in self._widths]
            initial = [self._initial(m, column, order) for order in range(len(sums))]
            with m.If(fresh | self.step):
                with m.If(fresh | counter.last):
                    m.d.sync += [each.eq(value) for each, value in zip(sums, initial, strict=True)]
                with m.Else():
                    for total, term in pairwise([*sums, change]):
                        m.d.sync += total.eq(total + term if self._order else term)
            m.d.comb += word.eq(sums[0])
        return m

    def _initial(self, m: Module, column: int, order: int) -> Value | int:
        """A column's difference of this order at row 0, for the present size."""
        values = [int(np.diff(table[:, column], order)[0]) for table in self._tables]
        return by_size(m, self.doubled, values) if len(set(values)) > 1 else values[0]


def _changes(rows: Integers, order: int) -> Integers:
    """What the ROM gives at each row, for the step to the next. The last steps need nothing."""
    changes = np.diff(rows, order, axis=0) if order else rows[1:]
    return np.pad(changes, ((0, len(rows) - len(changes)), (0, 0)))


def _bits(values: Integers) -> int:
    """The bits that hold all of these signed numbers."""
    return max(int(values.max()), ~int(values.min()), 0).bit_length() + 1
