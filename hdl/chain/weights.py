"""The multipliers of a window or of a polyphase filter bank."""

from collections.abc import Callable

import numpy as np
from amaranth import Cat, Module, Value
from amaranth.lib import data

from parafft.hdl.base.part import wired
from parafft.hdl.ir.chain import Weighting
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers

from .difference_table import DifferenceTable
from .folded_table import FoldedTable
from .serial_products import choose_operands
from .step import Step, flat_parts, layout_of, parts_of, widened
from .weighted_sums import WeightedSums, choosing_luts, serial_products


class Weights(Step):
    """Multiplies frames by a window, or by a filter bank's prototype filter and adds up the taps.

    The ports are those of `Step`. The latency and the scaling are those of `WeightedSum`, of which
    there is one for each real or imaginary part of the output.

    Parameters
    ----------
    beat
        The layout of the input payload, with the lanes of all taps as `Taps` gives them. The output
        has the lanes of one tap.
    weighting
        The coefficients and the rounding.
    order
        Given a frame size, returns the index of each sample in the order of arrival.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0. A frame of half
        the size uses every second coefficient.
    depths
        The pipeline depths.
    """

    memoryless = True

    def __init__(
        self,
        beat: data.StructLayout,
        weighting: Weighting,
        order: Callable[[int], Integers] = np.arange,
        doublings: int = 0,
        *,
        depths: Pipelining = DEEP,
    ) -> None:
        results, sums = _results(beat, weighting)
        *smaller, rows = _tables(weighting, results.length, order, doublings)
        table = FoldedTable(rows, weighting.fraction + 2, smaller, depths=depths)
        self._table = self.add("table", table)
        self._sums = self.add("sums", WeightedSums(weighting, [False] * sums, depths))
        self.lead, self.latency = table.latency, self._sums.latency
        super().__init__(beat, results)

    def elaborate(self, platform: object) -> Module:
        m, sums = self.module(), self._sums
        x, w = _operands(self.i.samples, self._table.words, len(self.o.samples))
        m.d.comb += [self._table.step.eq(self.i_valid), sums.x.eq(Cat(x)), sums.w.eq(Cat(w))]
        m.d.comb += wired(flat_parts(self.o.samples), sums.y)
        self.pass_on(m)
        return m


class SlowWeights(Step):
    """`Weights` on one DSP, with the same parameters, ports and results."""

    slow = holds = True

    def __init__(
        self,
        beat: data.StructLayout,
        weighting: Weighting,
        order: Callable[[int], Integers] = np.arange,
        doublings: int = 0,
        *,
        depths: Pipelining,
    ) -> None:
        results, sums = _results(beat, weighting)
        *smaller, rows = _tables(weighting, results.length, order, doublings)
        self._table = self.add("table", DifferenceTable(rows, weighting.fraction + 2, smaller))
        self._products = self.add("products", serial_products(weighting, [False] * sums, depths))
        self.latency, self.luts = self._products.latency, choosing_luts(weighting, sums)
        super().__init__(beat, results)

    def elaborate(self, platform: object) -> Module:
        m, table, products = self.module(), self._table, self._products
        choose_operands(m, products, *_operands(self.i.samples, table.words, len(self.o.samples)))
        m.d.comb += [products.start.eq(self.i_valid), table.step.eq(products.done)]
        m.d.comb += wired(flat_parts(self.o.samples), products.y)
        self.pass_on(m)
        return m


def _results(beat: data.StructLayout, weighting: Weighting) -> tuple[data.ArrayLayout, int]:
    """The layout of the output's samples, and how many real and imaginary parts those have."""
    samples, width = layout_of(beat), weighting.rounding.width
    results = data.ArrayLayout(widened(samples, width).elem_shape, samples.length // weighting.taps)
    return results, results.size // width


def _tables(
    weighting: Weighting, lanes: int, order: Callable[[int], Integers], doublings: int
) -> list[Integers]:
    """The table for each size, the smallest first, with a row for each beat."""
    tables = []
    for halvings in range(doublings, -1, -1):
        table = weighting.table()[:, :: 1 << halvings]
        by_beat = table[:, order(table.shape[1])].reshape(len(table), -1, lanes).swapaxes(0, 1)
        tables.append(by_beat.reshape(len(by_beat), -1))
    return tables


def _operands(samples: data.View, row: data.View, lanes: int) -> tuple[list[Value], list[Value]]:
    """The sample and the coefficient of each product: by lane, then by part, and then by tap."""
    x, w = parts_of(samples), list(row)
    places = [
        (word, part)
        for lane in range(lanes)
        for part in range(len(x[0]))
        for word in range(lane, len(x), lanes)
    ]
    return [x[word][part] for word, part in places], [w[word] for word, _ in places]
