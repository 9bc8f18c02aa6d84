"""The product of each frame with a table of real or complex coefficients."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring

from parafft.hdl.base.part import wired
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.chain import Table, Weighting
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at
from .loaded_table import FixedTable, LoadedTable
from .step import Step, flat_parts, layout_of, parts_of
from .weighted_sums import weighted_sums


class TableProduct(Step):
    """Multiplies each sample of a frame by its own coefficient, and rounds once.

    The output is complex if the samples or the coefficients are. A lane takes one multiplier for
    each pair of a sample's and a coefficient's real or imaginary parts: four at most.

    The latency and the scaling are those of `WeightedSum`. The ports are those of `Step`, and if
    the table is `loadable` the stream `table` of `LoadedTable`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    table
        The coefficients. If it has an `edge`, the real and the imaginary part of a frame's first
        sample are two real bins, and each gets its own real coefficient.
    weighting
        The widths and the rounding.
    loadable
        Whether the coefficients can be replaced at run time.
    channels
        The channels whose frames take turns. All of them change to a new table together.
    depths
        The pipeline depths.
    slow
        Whether it is for a `SlowSegment`, and so has one multiplier in all.
    """

    def __init__(
        self,
        beat: data.StructLayout,
        table: Table,
        weighting: Weighting,
        *,
        loadable: bool = False,
        channels: int = 1,
        depths: Pipelining = DEEP,
        slow: bool = False,
    ) -> None:
        self.slow = self.holds = slow
        samples, width = layout_of(beat), weighting.rounding.width
        lanes, self._has_edge = samples.length, table.edge is not None
        is_complex = isinstance(samples.elem_shape, data.StructLayout)
        source = (
            LoadedTable(table, lanes, channels, depths)
            if loadable
            else FixedTable(table, lanes, depths)
        )
        self._table = self.add("coefficients", source)
        self._beat = self.add("beat", Counter(table.size // lanes)) if self._has_edge else None
        self._crossed = is_complex and table.parts == 2
        self._parts = 2 if is_complex or table.parts == 2 else 1
        subtracts = [self._crossed, False][: self._parts] * lanes
        sums = weighted_sums(weighting, 2 if self._crossed else 1, subtracts, depths, slow=slow)
        self._sums = self.add("sums", sums)
        self._to_edge = depths.relay if self._has_edge else 0
        self.lead, self.latency = source.latency + self._to_edge, sums.latency
        self.memoryless = not loadable
        word = sample(width) if self._parts == 2 else signed(width)
        ports = {"table": source.signature.members["table"]} if loadable else {}
        super().__init__(beat, data.ArrayLayout(word, lanes), **ports)

    def elaborate(self, platform: object) -> Module:
        m, table = self.module(), self._table
        m.d.comb += table.step.eq(self.i_valid)
        if isinstance(table, LoadedTable):
            wiring.connect(m, wiring.flipped(self.table), table.table)
        first: Value = Const(0)
        if self._beat:
            m.d.comb += self._beat.step.eq(self.i_valid)
            first = delay(m, at(m, self._beat, 0), table.latency)
        words, weights = list[Value](), list[Value]()
        for lane, x in enumerate(parts_of(self.i.samples)):
            # `c` scales the sample's real part, `d` its imaginary part, and `s` crosses the two.
            c, s = table.words[lane][0], table.words[lane][-1]
            d = c
            if lane == 0 and self._has_edge:
                d, s = Mux(first, table.edge, c), Mux(first, 0, s)
            c, d, s = (delay(m, each[: len(c)], self._to_edge) for each in (c, d, s))
            operands = [([x[0]], [c]), ([x[-1]], [d if len(x) == 2 else s])]
            if self._crossed:
                operands = [(x, [c, s]), (x, [s, d])]
            for samples, coefficients in operands[: self._parts]:
                words += samples
                weights += coefficients
        m.d.comb += [
            self._sums.valid.eq(delay_valid(m, self.i_valid, self.lead)),
            self._sums.x.eq(Cat(words)),
            self._sums.w.eq(Cat(weights)),
            *wired(flat_parts(self.o.samples), self._sums.y),
        ]
        self.pass_on(m)
        return m
