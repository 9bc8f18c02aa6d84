"""The arithmetic of a transform, as data: the parameters of the components and of the model.

A frame is an array that is transformed in place. A position in it is a number in mixed radix.
Each digit counts time until the DFT along it has been taken, and frequency from then on.
Sample `n` starts at position `n`, so the lowest digits are the lane and the others the beat.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np

from .pipelining import DEEP, Pipelining
from .roots import Integers, RootSet


@dataclass(frozen=True)
class Rounding:
    """Divide by `2**drop`; the result is known to fit `width` bits.

    `nearest` rounds ties to even. Otherwise the result is rounded to odd: its last bit is set if
    anything was lost, which takes no adder, but makes four times the noise. Both are unbiased,
    leave exact values alone, and commute with negation.
    """

    drop: int
    width: int
    nearest: bool = False

    def latency(self, depths: Pipelining = DEEP) -> int:
        return 0 if self.drop <= 0 else depths.logic + self.nearest * depths.closing

    @property
    def luts(self) -> float:
        """An estimate, for one part of a sample."""
        return 0 if self.drop <= 0 else 1 + self.drop / 3 + self.nearest * self.width


@dataclass(frozen=True)
class Twiddle:
    """A root of unity for each position: `w_order**(F·T + H)`.

    It depends on the digits `radices`, highest first, of `position // hold`. `F`, `T` and `H` are
    sums of those digits, weighted by `frequency`, `time` and `offset`, the first two on a `base`.
    Where frames set their size, its `doublings` highest bits may stay 0.
    """

    order: int
    radices: tuple[int, ...]
    hold: int
    frequency: tuple[int, ...]
    time: tuple[int, ...]
    offset: tuple[int, ...]
    base: tuple[int, int] = (0, 0)
    doublings: int = 0

    @property
    def period(self) -> int:
        return prod(self.radices)

    @property
    def root_set(self) -> RootSet:
        return _root_set(self)

    def exponents(self) -> Integers:
        """One period of exponents, each of which lasts for `hold` positions."""
        frequency = self.base[0] + weighted(self.radices, self.frequency)
        time = self.base[1] + weighted(self.radices, self.time)
        return (frequency * time + weighted(self.radices, self.offset)) % self.order

    def strides(self) -> list[int]:
        """What a unit of each digit adds to the position."""
        return [self.hold * stride for stride in strides(self.radices)]

    def merged(self, count: int) -> "Twiddle":
        """The same roots, if the `count` highest digits are one, which counts frequency."""
        assert self.frequency[:count] == reversed_strides(self.radices[:count])
        return replace(
            self,
            radices=(prod(self.radices[:count]), *self.radices[count:]),
            frequency=(1, *self.frequency[count:]),
            time=(0, *self.time[count:]),
            offset=(0, *self.offset[count:]),
        )

    def lane(self, lane: int, lanes: int) -> "Twiddle":
        """What one lane of a stream sees, beat by beat."""
        frequency, time = self.base
        for digit, stride in enumerate(self.strides()):
            if stride < lanes:
                value = lane // stride % self.radices[digit]
                frequency += value * self.frequency[digit]
                time += value * self.time[digit]
        kept = slice(sum(stride >= lanes for stride in self.strides()))
        weights = self.frequency[kept], self.time[kept], self.offset[kept]
        hold = max(1, self.hold // lanes)
        base = frequency, time
        return Twiddle(self.order, self.radices[kept], hold, *weights, base, self.doublings)


@lru_cache(maxsize=4096)
def _root_set(twiddle: Twiddle) -> RootSet:
    return RootSet.of(twiddle.order, twiddle.exponents())


@dataclass(frozen=True)
class Round:
    """Round samples of `width` bits."""

    width: int
    rounding: Rounding


@dataclass(frozen=True)
class Products:
    """The three real products of `(a + ib)(c + is) = (k - b·(c + s)) + i(k - a·(c - s))`.

    Each loses its `cut` lowest bits. Their errors have one mean, so their differences have no
    bias. `k` is `(a + b)·c`, and the plan may know that this `sum_fits` the width of `a`.
    """

    cut: int = 0
    sum_fits: bool = False


EXACT = Products()


@dataclass(frozen=True)
class Rotate:
    """Multiply by a twiddle that has `fraction` fraction bits, and round."""

    width: int
    rounding: Rounding
    fraction: int
    twiddle: Twiddle
    products: Products = EXACT


@dataclass(frozen=True)
class Dft:
    """A DFT of prime `radix` over positions that lie `stride` apart, rounded once.

    One of radix 2 that is built with delay `feedback` gives the negative of its output 1. If it is
    `crossed` too, it multiplies input 0 by `i` where the next higher digit is 1. Where frames set
    their size, it is for those that are the least size doubled `doublings` times or more.
    """

    width: int
    rounding: Rounding
    fraction: int
    radix: int
    stride: int
    feedback: bool = False
    crossed: bool = False
    doublings: int = 0


@dataclass(frozen=True)
class Fused:
    """The work of BPEs: a DFT of any `radix` whose coefficients include the twiddles.

    Input `m` is multiplied by `coefficient(m)`, taken at the position of the output.
    """

    width: int
    rounding: Rounding
    fraction: int
    radix: int
    stride: int
    twiddle: Twiddle
    weight: int

    def coefficient(self, m: int) -> Twiddle:
        return replace(self.twiddle, base=(0, m * self.weight))


Operation = Round | Rotate | Dft | Fused


@dataclass(frozen=True)
class Stage:
    """Butterflies over the `digits` of the position whose lowest has the given `stride`.

    The `kernel` is the DFT. Twiddles come `before` it (DIT), `after` it (DIF), or fused into it.
    """

    digits: tuple[int, ...]
    stride: int
    before: Rotate | None
    kernel: tuple[Operation, ...]
    after: Rotate | None

    @property
    def radix(self) -> int:
        return prod(self.digits)

    @property
    def operations(self) -> list[Operation]:
        return [step for step in (self.before, *self.kernel, self.after) if step is not None]

    @property
    def width(self) -> int:
        return self.operations[0].width

    @property
    def out_width(self) -> int:
        return self.operations[-1].rounding.width

    def twiddles(self) -> list[Twiddle]:
        """What depends on the butterfly: one twiddle, one for each input if fused, or none."""
        if isinstance(fused := self.kernel[0], Fused):
            return [fused.coefficient(m) for m in range(fused.radix)]
        return [step.twiddle for step in (self.before, self.after) if step is not None]

    def divided(self, count: int) -> "Stage":
        """The same stage for every `count`th position alone."""

        def thinned(step: Any) -> Any:
            if isinstance(step, Dft | Fused):
                step = replace(step, stride=step.stride // count)
            if isinstance(step, Rotate | Fused):
                step = replace(step, twiddle=replace(step.twiddle, hold=step.twiddle.hold // count))
            return step

        kernel = tuple(map(thinned, self.kernel))
        return Stage(
            self.digits, self.stride // count, thinned(self.before), kernel, thinned(self.after)
        )

    def merged(self, count: int) -> "Stage":
        """A combination stage for processors that unload in order: see `Twiddle.merged`."""
        first = self.operations[0]
        assert isinstance(first, Rotate | Fused)
        step = replace(first, twiddle=first.twiddle.merged(count))
        return (
            replace(self, before=step)
            if isinstance(step, Rotate)
            else replace(self, kernel=(step,))
        )


def strides(radices: tuple[int, ...]) -> tuple[int, ...]:
    """The weight of each digit in a position: the last counts ones."""
    return tuple(prod(radices[digit + 1 :]) for digit in range(len(radices)))


def reversed_strides(radices: tuple[int, ...]) -> tuple[int, ...]:
    """The weight of each digit in a bin's number: the first counts ones."""
    return tuple(prod(radices[:digit]) for digit in range(len(radices)))


def weighted(radices: tuple[int, ...], weights: tuple[int, ...]) -> Integers:
    """The weighted sum of the digits of each position."""
    total = np.zeros(1, np.int64)
    for radix, weight in zip(radices, weights, strict=True):
        total = np.add.outer(total, weight * np.arange(radix)).ravel()
    return total


def digit_reversal(radices: tuple[int, ...]) -> Integers:
    """For each position, the number that has its digits in reverse: the bin that it ends with."""
    return weighted(radices, reversed_strides(radices))
