"""The arithmetic of the real split, on one DSP."""

from dataclasses import replace

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.base.registers import delay, mux
from parafft.hdl.base.sample import samples
from parafft.hdl.ir.chain import Split
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.ir.roots import Integers

from .difference_table import DifferenceTable
from .serial_products import Product, SerialProducts
from .step import Step

#: For each of the six terms: whether it takes the imaginary parts of the two samples, whether their
#: difference, and which of the coefficients 1, `u.re` and `u.im`.
_IMAGINARY, _DIFFERENCE, _COEFFICIENT = (0, 0, 1, 1, 1, 0), (0, 1, 0, 1, 0, 1), (0, 1, 2, 0, 1, 2)
#: The term that is `1·(a.im - b.im)`, and in bin 0 takes `a.re + b.re` instead.
_EDGE_TERM = 3


class SlowSplitter(Step):
    """A `Splitter` of one lane, with the same results, for the output of a `SlowMirror`.

    With `a = x[k]` and `b = x[size/2 - k]`, one adder and one `SerialProducts` work out

        y.re = 1·(a.re + b.re) + u.re·(a.re - b.re) - u.im·(a.im + b.im)
        y.im = 1·(a.im - b.im) + u.re·(a.im + b.im) + u.im·(a.re - b.re)

    In bin 0, `b` is `a`. The coefficients 1, `u.re` and `u.im` are then `c`, `-c` and `-c`, with
    `c = 2**(split.edge_shift - 1)`, and the first term of `y.im` is that of `y.re`.

    The parameters and the ports are those of `Splitter`.
    """

    slow = holds = True

    def __init__(
        self,
        beat: data.StructLayout,
        split: Split,
        *,
        doublings: int = 0,
        halves_prefix: bool = False,
        depths: Pipelining,
    ) -> None:
        self._split, self._halves_prefix, self._logic = split, halves_prefix, depths.logic
        splits = (replace(split, size=split.size >> n) for n in range(doublings, -1, -1))
        *smaller, rows = map(_rows, splits)
        self._table = self.add("table", DifferenceTable(rows, split.fraction + 2, smaller))
        one, plus, minus = Product(zeros=split.fraction - 1), Product(), Product(subtracted=True)
        products = SerialProducts(
            (split.width + 1, split.fraction + 2),
            [(one, plus, minus), (one, plus, plus)],
            split.rounding,
            out_width=split.out_width,
            fetch=2 * depths.logic + 1,
            depths=depths,
        )
        self._products = self.add("products", products)
        self.latency = products.latency
        self.luts = 3 * split.width + split.fraction + 12
        super().__init__(beat, samples(split.out_width, 1))

    def elaborate(self, platform: object) -> Module:
        m, table, products = self.module(), self._table, self._products
        m.d.comb += [
            products.start.eq(self.i_valid),
            products.a.eq(self._combined(m)),
            products.b.eq(self._coefficient(m)),
            table.step.eq(products.done),
            self.o.samples.eq(products.y),
        ]
        own = {}
        if self._halves_prefix:
            own = {"prefix": self.i.prefix[1:], "last": self.i.last & ~self.i.prefix[0]}
        elif self._split.out_width < self._split.rounding.width:
            so_far = Signal()
            m.d.sync += so_far.eq(products.clipped | so_far & ~(self.i_valid & table.first))
            own = {"overflow": self.i.overflow | so_far & self.i.last}
        self.pass_on(m, **own)
        return m

    def _combined(self, m: Module) -> Value:
        """The sum or the difference that the term needs, `fetch` cycles later."""
        term, logic = self._products.term, self._logic
        usual = ~(self._table.first & (term == _EDGE_TERM))
        imaginary, subtracts = (
            delay(m, mux(term, choices) & usual, logic) for choices in (_IMAGINARY, _DIFFERENCE)
        )
        a, b = (Mux(imaginary, x.im, x.re) for x in self.i.samples)
        a, b = (delay(m, each, logic) for each in (a, Cat(subtracts, Mux(subtracts, ~b, b))))
        return delay(m, (Cat(1, a).as_signed() + b.as_signed())[1:])

    def _coefficient(self, m: Module) -> Value:
        """The term's coefficient, `fetch` cycles later."""
        split, table, products = self._split, self._table, self._products
        which = delay(m, mux(products.term, _COEFFICIENT), products.fetch - 1)
        c = 1 << split.fraction + split.edge_shift - 1
        usual = mux(which, [1 << split.fraction, *table.words])
        return delay(m, Mux(table.first, Mux(which.any(), -c, c), usual))


def _rows(split: Split) -> Integers:
    """`u[k]` for each bin. Bin 0 needs none, so it gets the value that keeps the table smooth."""
    rows = np.stack(split.coefficients(), axis=1)
    rows[0, 1] = (1 if split.inverse else -1) << split.fraction
    return rows
