"""The stages of a transform: which operations, in which order, at which widths."""

from dataclasses import replace
from math import prod

import numpy as np

from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.operations import (
    Dft,
    Fused,
    Operation,
    Products,
    Rotate,
    Round,
    Rounding,
    Stage,
    Twiddle,
    reversed_strides,
    strides,
)

from .choices import Choices
from .factors import primes
from .feedback import with_feedback
from .options import Complex, fanouts, processor_count
from .precision import SmallFrames, input_node
from .sizes import doublings

# What an iterative butterfly keeps below a stored word's last bit, until its one real rounding.
_WORKING_BITS = 3
# The fewest bits that a cut product keeps below its sum's last bit.
_CUT_GUARD_BITS = 3
# The most by which one multiplier's cut products may move a bin's mean, in the finest output LSB.
_CUT_BIAS = 1 / 64


class Schedule:
    """Lays out the arithmetic of a core, from the input to the output.

    Where there is a choice, a rounding is the cheapest whose noise is within `allowance`, in the
    units of `Node.noise`. The results are `load`, `stages`, `output`, `noise` and `radius`.
    Every word has room for samples that are `margin` times as large as the input can make them.
    """

    def __init__(
        self, spec: Complex, choices: Choices, allowance: float, margin: float = 1
    ) -> None:
        self._word, self._shift, self._allowance = choices.internal_width, choices.shift, allowance
        # One bit for the sign, and one so that 1 is exact and `re + im` fits.
        self._fraction = choices.twiddle_width - 2
        self._node = input_node(spec.width, spec.size, spec.fraction)
        self._node.radius *= margin
        if spec.scaling == "fixed" and (halvings := min(doublings(spec), spec.shift)):
            last = spec.input_order == "native" and spec.engine == "pipelined"
            self._node.small = SmallFrames(
                spec.size >> halvings, 1 << halvings, last, -spec.fraction
            )
        self._lanes, self._fused = processor_count(spec), spec.butterfly == "bpe"
        self._iterative = spec.engine != "pipelined"
        self._lean = spec.optimize != "dsps" and not self._iterative
        finest = spec.shift if spec.scaling == "fixed" else 0
        self._bias = _CUT_BIAS * 2.0 ** (finest + spec.guard_bits)
        # With native input, a stage that a small frame passes by gives no DFT of larger size.
        self._whole_dfts = spec.input_order == "natural" or not spec.min_size
        # Inside a kernel that passes share, formats are fixed: the working bits it has yet to add.
        self._spare: int | None = None

        self.stages: list[Stage] = []
        self._lay_out(spec, choices)
        #: The bits of the parts that `output` takes.
        self.width = self._node.width
        self.output = self._node.round(self._to_output())
        self.noise, self.radius = self._node.noise, self._node.radius

    def ties(self, shift: int) -> float:
        """The noise that ties add, if the output is rounded again to nearest, at this shift."""
        again = self._node.cost(Rounding(shift - self._node.scale, 0, nearest=True))
        return max(0, again - 4.0**shift)

    def _lay_out(self, spec: Complex, choices: Choices) -> None:
        #: The bits of the parts that `load` takes.
        self.load_width = spec.width
        self.load = self._node.round(self._stored() if self._iterative else Rounding(0, spec.width))
        for radix in choices.radices:
            self._stage(radix, self._node.remaining // radix, dif=spec.decimation == "dif")
        if not self._iterative:
            self.stages = list(with_feedback(tuple(self.stages), self._lanes, spec.min_size))
        for fanout in fanouts(spec):
            self._stage(fanout, self._node.remaining // fanout, dif=False)

    def _digits(self, radix: int) -> tuple[int, ...]:
        return (radix,) if self._fused else tuple(primes(radix))

    def _stage(self, radix: int, stride: int, *, dif: bool) -> None:
        digits = self._digits(radix)
        in_memory = self._iterative and stride >= self._lanes
        if dif:
            twiddle = between(digits, (stride // self._lanes,), self._lanes)
        else:
            earlier = tuple(digit for stage in self.stages for digit in stage.digits)
            twiddle = between(earlier, digits, stride)
        rotated = in_memory or twiddle.order > radix

        if not in_memory and (self._fused or (rotated and not dif)):
            self._narrow_previous(twiddle)
        if self._fused:
            fused = self._bpes(radix, stride, twiddle, dif=dif, in_memory=in_memory)
            self.stages.append(Stage(digits, stride, None, (fused,), None))
            return
        before = after = None
        if rotated and not dif:
            before = self._shared(twiddle, _WORKING_BITS) if in_memory else self._rotate(twiddle)
        self._spare = (0 if before else _WORKING_BITS) if in_memory else None
        kernel = self._kernel(digits, stride, serial=stride >= self._lanes and not in_memory)
        self._spare = None
        if in_memory:
            kernel += self._rounded(self._stored())
        elif rotated and dif:
            kernel += self._rounded(self._operand(twiddle))
        if rotated and dif:
            after = self._shared(twiddle, 0) if in_memory else self._rotate(twiddle)
        self.stages.append(Stage(digits, stride, before, tuple(kernel), after))

    def _kernel(
        self, digits: tuple[int, ...], stride: int, *, serial: bool, backwards: bool = False
    ) -> list[Operation]:
        """A DFT of composite radix, from the highest digit or else `backwards`."""
        operations: list[Operation] = []
        for step in _factored(digits, stride)[:: -1 if backwards else 1]:
            if not isinstance(step, Twiddle):
                operations.append(self._dft(*step))
                continue
            if serial:
                operations += self._rounded(self._operand(step))
            operations.append(self._rotate(step))
        return operations

    def _dft(self, radix: int, stride: int) -> Dft:
        node, width = self._node, self._node.width
        grown = width + ceil_log2(radix)
        if radix == 2:
            node.add(2)
            rounding = node.dropping(0) if self._spare is None else node.exactly(0, grown)
            return Dft(width, node.round(rounding), 0, radix, stride)
        node.multiply(self._fraction, 1 / radix)
        node.add(radix)
        last = node.remaining == 1 and self._spare is None
        rounding = self._to_output() if last else self._product(grown)
        return Dft(width, node.round(rounding), self._fraction, radix, stride)

    def _rotate(self, twiddle: Twiddle) -> Rotate:
        node, width = self._node, self._node.width
        if twiddle.order == 4:
            # Only differences are turned, and their range is symmetric, so negation cannot wrap.
            return Rotate(width, Rounding(0, width), 0, twiddle)
        sum_fits = node.sum_fits and self._whole_dfts
        node.multiply(self._fraction, _trivial(twiddle))
        rounding, cut = self._product(width), 0
        if self._lean and self._by_multipliers(twiddle):
            most = min(rounding.drop - _CUT_GUARD_BITS, node.unbiased_cut(self._bias))
            node.cut(cut := min(max(0, most), self._fraction))
            rounding = node.dropping(rounding.drop)
        return Rotate(width, node.round(rounding), self._fraction, twiddle, Products(cut, sum_fits))

    def _by_multipliers(self, twiddle: Twiddle) -> bool:
        """Whether each lane has a complex multiplier for it, or meets only ±1 and ±i."""
        if twiddle.hold % self._lanes and twiddle.hold * twiddle.period <= self._lanes:
            return False  # Inside a combination's DFT, where every twiddle is a constant.
        root_sets = (twiddle.lane(lane, self._lanes).root_set for lane in range(self._lanes))
        return all(each.general or 4 % each.order == 0 for each in root_sets)

    def _shared(self, twiddle: Twiddle, extra_bits: int) -> Rotate:
        """A rotation in the one format that the multipliers of all passes have."""
        node, width = self._node, self._node.width
        rounding = Rounding(self._fraction - extra_bits, width + extra_bits, extra_bits == 0)
        if twiddle.root_set.order == 1:
            node.round(Rounding(-extra_bits, rounding.width))
        else:
            node.multiply(self._fraction, _trivial(twiddle))
            node.round(rounding)
        return Rotate(width, rounding, self._fraction, twiddle)

    def _bpes(
        self, radix: int, stride: int, twiddle: Twiddle, *, dif: bool, in_memory: bool
    ) -> Fused:
        """The exponent is `l·(m·span + k)` in DIF, and `(k + l·span)·m` in DIT."""
        span = twiddle.order // radix
        if not dif:
            frequency = (*twiddle.frequency[:-1], span)
            twiddle = replace(twiddle, frequency=frequency, time=(0,) * len(frequency))
        return self._bpe_sum(radix, stride, twiddle, span if dif else 1, in_memory=in_memory)

    def _bpe_sum(
        self, radix: int, stride: int, twiddle: Twiddle, weight: int, *, in_memory: bool
    ) -> Fused:
        node, width = self._node, self._node.width
        node.multiply(self._fraction, _trivial(twiddle, replace(twiddle, base=(0, weight))))
        node.add(radix)
        if in_memory:
            rounding = self._stored()
        elif node.remaining == 1:
            rounding = self._to_output()
        else:
            rounding = node.fitting(self._word, nearest=True)
        return Fused(width, node.round(rounding), self._fraction, radix, stride, twiddle, weight)

    def _narrow_previous(self, twiddle: Twiddle) -> None:
        """Make what the last stage gives, or else the input, fit this stage's multipliers."""
        rounding = self._node.fitting(self._word, nearest=True)
        if not self._fused:
            rounding = self._operand(twiddle)
        if not self.stages:
            self.load = self._node.round(rounding)
        elif rounding.drop and not (self._iterative and self._at_first_level()):
            last = self.stages[-1]
            self.stages[-1] = replace(last, kernel=(*last.kernel, *self._rounded(rounding)))

    def _at_first_level(self) -> bool:
        return self._node.remaining == self._lanes

    def _operand(self, twiddle: Twiddle) -> Rounding:
        """Into a complex multiplier, where a bit to spare makes the `re + im` product cheaper."""
        node = self._node
        if 8 % twiddle.order == 0:
            return node.dropping(0)
        options = [
            node.fitting(self._word - spare, nearest=nearest)
            for nearest in (False, True)
            for spare in (1, 0)
        ]
        return next((each for each in options if node.cost(each) <= self._allowance), options[-1])

    def _product(self, width: int) -> Rounding:
        """Out of a multiplier, where one more bit costs less than an adder to round with.

        `width` would hold the product if it kept no fraction bit.
        """
        if (extra := self._spare) is not None:
            self._spare = 0
            return self._node.exactly(self._fraction - extra, width + extra)
        options = (self._node.dropping(drop) for drop in range(self._node.width - 2, -1, -1))
        return next(each for each in options if self._node.cost(each) <= self._allowance)

    def _stored(self) -> Rounding:
        """Into an iterative processor's memory. A finished bin is rounded once, for the output."""
        node = self._node
        least = self._shift - node.scale if node.remaining == 1 else node.width - self._word
        return node.storing(self._word, self._fraction, least)

    def _to_output(self) -> Rounding:
        return self._node.dropping(self._shift - self._node.scale, nearest=True)

    def _rounded(self, rounding: Rounding) -> list[Operation]:
        width = self._node.width
        if (rounding.drop, rounding.width) == (0, width):
            return []
        return [Round(width, self._node.round(rounding))]


def _factored(digits: tuple[int, ...], stride: int) -> list[tuple[int, int] | Twiddle]:
    """The radix and the stride of each DFT of prime radix, and the twiddles between them.

    Twos go in pairs: radix 2².
    """
    steps: list[tuple[int, int] | Twiddle] = []
    twos, start = digits.count(2), 0
    for index, (digit, below) in enumerate(zip(digits, strides(digits), strict=True)):
        steps.append((digit, stride * below))
        if digit == 2 and (twos - index) % 2 == 0:
            steps.append(between((2,), (2,), stride * below // 2))
        elif below > 1:
            steps.append(between(digits[start : index + 1], digits[index + 1 :], stride))
            start = index + 1
    return steps


def _trivial(*twiddles: Twiddle) -> float:
    """The share of positions at which all these twiddles are ±1 or ±i."""
    return float(np.all([4 * w.exponents() % w.order == 0 for w in twiddles], axis=0).mean())


def between(frequency: tuple[int, ...], time: tuple[int, ...], hold: int) -> Twiddle:
    """The twiddle that Cooley and Tukey put between DFTs over two adjoining runs of digits."""
    radices = frequency + time
    return Twiddle(
        order=prod(radices),
        radices=radices,
        hold=hold,
        frequency=reversed_strides(frequency) + (0,) * len(time),
        time=(0,) * len(frequency) + strides(time),
        offset=(0,) * len(radices),
    )
