"""The arithmetic of the real split, which lets a complex FFT of N/2 points do a real one of N."""

from dataclasses import replace

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.arith.saturator import Saturator
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.ir.chain import Split
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.twiddle.complex_multiplier import ComplexMultiplier

from .counters import at
from .folded_table import FoldedTable
from .step import Step, layout_of


class Splitter(Step):
    """Converts between the DFT of real samples taken in pairs and the spectrum of the real signal.

    With `A = x[k]` and `B = conj(x[size/2 - k])`, both from a `Mirror`, the output is

        y[k] = ((A + B) + u[k]·(A - B)) · 2**split.fraction / 2**split.rounding.drop

    rounded once and saturated to `split.out_width` bits. `Split` defines `u`, and bin 0, which is a
    special case. If a bin saturates, `overflow` is set on the frame's last beat.

    The ports are those of `Step`, and the output has half the lanes of the input. The latency is
    that of an adder, the complex multiplier, a second adder, the rounder and the saturator.

    Parameters
    ----------
    beat
        The layout of a `Mirror`'s output.
    split
        The size, the direction, the widths and the rounding.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.
    halves_prefix
        Whether to convert the field `prefix` from real samples to the pairs that the inverse
        transform counts. If it was odd, `last` is withheld, so the frame is flagged as misframed.
        This is only for the inverse split, which never saturates.
    depths
        The target's pipeline depths.
    """

    def __init__(
        self,
        beat: data.StructLayout,
        split: Split,
        *,
        doublings: int = 0,
        halves_prefix: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        self._halves_prefix = halves_prefix
        self._split, lanes = split, layout_of(beat).length // 2
        splits = (replace(split, size=split.size >> n) for n in range(doublings, -1, -1))
        *smaller, rows = (np.stack(s.coefficients(), axis=1).reshape(-1, 2 * lanes) for s in splits)
        table = FoldedTable(rows, split.fraction + 2, smaller, depths=depths)
        self._table = self.add("table", table)
        self._beat = self.add("beat", frame_counter(len(rows), doublings))
        width, rounding = split.width + 1, split.rounding
        total = width + 2 + split.fraction
        self._lanes = [
            (
                self.add(f"rotator{n}", ComplexMultiplier(width, split.fraction, depths=depths)),
                self.add(f"rounder{n}", Rounder(total, rounding, depths=depths)),
                self.add(f"limit{n}", Saturator(rounding.width, split.out_width, depths=depths)),
            )
            for n in range(lanes)
        ]
        rotator, rounder, saturator = self._lanes[0]
        # One cycle for the adder before the multiplier, and one for the adder after it, unless that
        # can share the rounder's.
        self._adding = int(depths.steps < 4)
        self.lead = self._table.latency + rotator.lead - 1
        self.latency = 1 + rotator.latency + self._adding + rounder.latency + saturator.latency
        self.luts = (6 * lanes + 4) * (width + 1)
        super().__init__(beat, samples(split.out_width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += [self._table.step.eq(self.i_valid), self._beat.step.eq(self.i_valid)]
        lanes, fraction = len(self._lanes), self._split.fraction
        for lane, (rotator, rounder, saturator) in enumerate(self._lanes):
            a, b = self.i.samples[lane], self.i.samples[lanes + lane]
            even = self._sample(m, a.re + b.re, a.im - b.im)
            even = self._with_edge(m, even, a) if lane == 0 else delay(m, even)
            even = delay(m, even, rotator.latency - 1)
            m.d.comb += [
                rotator.x.eq(self._sample(m, a.re - b.re, a.im + b.im)),
                rotator.w.eq(self._table.words[2 * lane : 2 * lane + 2]),
                saturator.x.eq(rounder.y),
                self.o.samples[lane].eq(saturator.y.sample),
            ]
            for part in ("re", "im"):
                odd = rotator.y[part]
                # odd + even·2**fraction. The fraction bits of `odd` need no adder.
                total = Cat(odd[:fraction], odd.shift_right(fraction) + even[part])
                m.d.comb += rounder.x[part].eq(delay(m, total.as_signed(), self._adding))
        self._sideband(m)
        return m

    def _sample(self, m: Module, re: Value, im: Value) -> data.View:
        """A register that holds `re` and `im` as one complex sample."""
        register = Signal(sample(len(re)), name="pair", reset_less=True)
        m.d.sync += [register.re.eq(re), register.im.eq(im)]
        return register

    def _with_edge(self, m: Module, even: data.View, x: data.View) -> data.View:
        """`even` a cycle later, except in a frame's first beat, where it is the result for bin 0.

        `u[0]` is 0, so the multiplier adds nothing to that result.
        """
        edge = self._sample(m, x.re + x.im, x.re - x.im)
        first = delay(m, at(m, self._beat, 0), self.lead + 1)
        parts = (
            Mux(first, edge[p].shift_left(self._split.edge_shift), even[p]) for p in ("re", "im")
        )
        return self._sample(m, *parts)

    def _sideband(self, m: Module) -> None:
        """Drive `last` and the sideband of the output."""
        if self._halves_prefix:
            odd, pairs = self.i.prefix[0], delay(m, self.i.prefix[1:], self.latency)
            self.pass_on(m, prefix=pairs, last=delay(m, self.i.last & ~odd, self.latency))
            return
        if self._split.out_width >= self._split.rounding.width:
            self.pass_on(m)
            return
        so_far = Signal()
        valid = delay_valid(m, self.i_valid, self.lead + self.latency)
        clipped = so_far | Cat(saturator.y.clipped for *_, saturator in self._lanes).any()
        with m.If(valid):
            m.d.sync += so_far.eq(clipped & ~self.o.last)
        self.pass_on(m, overflow=delay(m, self.i.overflow, self.latency) | clipped & self.o.last)
