"""What an iterative processor does in each pass, as data."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from .operations import Fused, Rotate, Stage
from .roots import Integers, RootSet


@dataclass(frozen=True)
class ExponentLine:
    """An exponent of `w_order` that is `starts[s] + t·slopes[s]` at twiddle `t` of pass `s`."""

    order: int
    starts: tuple[int, ...]
    slopes: tuple[int, ...]


@dataclass(frozen=True)
class Passes:
    """One pass for each of the `stages`, in place. Digit `s` of a position belongs to pass `s`.

    `bpes` counts the BPEs of a butterfly, or is 0 if it is factored. If `centered`, the last pass
    exchanges the halves of its outputs, and with them the halves of the spectrum. Where frames
    set their size, the first `doublings` passes may be left out. A `continuous` processor
    loads and unloads other frames during the passes.
    """

    stages: tuple[Stage, ...]
    dif: bool
    bpes: int = 0
    centered: bool = False
    doublings: int = 0
    continuous: bool = False

    @property
    def radices(self) -> tuple[int, ...]:
        return tuple(stage.radix for stage in self.stages)

    @property
    def banks(self) -> int:
        return max(self.radices)

    @property
    def points(self) -> int:
        return prod(self.radices)

    @property
    def width(self) -> int:
        return self.stages[0].width

    @property
    def fraction(self) -> int:
        first = self.stages[0]
        step = first.before or first.after or first.kernel[0]
        assert isinstance(step, Fused | Rotate)
        return step.fraction

    @property
    def take_turns(self) -> bool:
        """Whether each BPE computes whole butterflies, an output a clock."""
        return 0 < self.bpes < self.banks

    @property
    def outruns_ports(self) -> bool:
        """Whether the first pass keeps ahead of the next load, and the last ahead of the unloading.

        They do if they take a butterfly in each cycle, in the order of the samples and of the bins.
        """
        return self.continuous and not self.take_turns and not self.doublings

    def backwards(self, s: int) -> bool:
        """Whether a pass counts the first digit fastest, as the bins do, or else the last.

        Its twiddles decide that. The first pass in DIT and the last in DIF have none.
        """
        if self.outruns_ports and s in (0, len(self.stages) - 1):
            return s > 0
        return not self.dif

    def issue_cycles(self, s: int) -> int:
        """The cycles from the first butterfly of a pass to the last, both counted."""
        return int(self._issued(s, self.points // self.radices[s] - 1)) + 1

    def busy_cycles(self, s: int) -> int:
        """The cycles from the first butterfly of a pass until each BPE can take one of the next."""
        radix, cycles = self.radices[s], self.issue_cycles(s)
        return -(-cycles // radix) * radix if self.take_turns else cycles

    def head_start(self, s: int) -> int:
        """The most cycles by which a position comes later in pass `s` than in the next pass.

        The next pass may start that long after this one has written its first butterfly.
        """
        return int((self._visits(s) - self._visits(s + 1)).max())

    def _issued(self, s: int, butterfly: Integers | int) -> Integers | int:
        """The cycle of its pass in which a butterfly starts."""
        radix = self.radices[s]
        at_once = min(self.bpes, radix) if self.take_turns else radix
        return butterfly // at_once * radix + butterfly % at_once

    def _visits(self, s: int) -> Integers:
        """The cycle in which a pass reads each position, with an axis for each digit."""
        shape = (*self.radices[:s], 1, *self.radices[s + 1 :])
        butterflies = np.arange(prod(shape)).reshape(shape, order="F" if self.backwards(s) else "C")
        return np.asarray(self._issued(s, butterflies))

    def frequency(self, s: int, output: int) -> int:
        """The output of the DFT that goes to this output's place."""
        half = self.radices[s] // 2 * (self.centered and s == len(self.stages) - 1)
        return (output + half) % self.radices[s]

    def twiddles(self, s: int) -> int:
        """How many distinct twiddles `t` a pass has: its butterflies go through them in turn."""
        return prod(self.radices[s + 1 :] if self.dif else self.radices[:s])

    def exponent(self, s: int, t: int, pair: tuple[int, int]) -> int:
        """The power of `w_M` between an output and an input of a butterfly."""
        output, input_ = pair
        span, frequency = self.points // self.radices[s], self.frequency(s, output)
        twiddle = t * span // self.twiddles(s) * (frequency if self.dif else input_)
        return (twiddle + bool(self.bpes) * frequency * input_ * span) % self.points

    def increase(self, s: int, t: int, input_: int) -> int:
        """What an input's exponent grows by from one output to the next."""
        return (self.exponent(s, t, (1, input_)) - self.exponent(s, t, (0, input_))) % self.points

    def root_set(self, pairs: list[tuple[int, int]]) -> RootSet:
        """All that a multiplier meets, if it serves these pairs of an output and an input."""
        exponents = []
        for s, radix in enumerate(self.radices):
            for pair in pairs:
                if max(pair) < radix:
                    first, second = (self.exponent(s, t, pair) for t in (0, 1))
                    exponents.append(first + (second - first) * np.arange(self.twiddles(s)))
        return RootSet.of(self.points, np.concatenate(exponents))

    def line(
        self, root_set: RootSet, operand: int, exponent: Callable[[int, int], int]
    ) -> ExponentLine:
        """`exponent(s, t)` in the set's root, in the passes that have so high an operand."""
        unit, starts, slopes = self.points // root_set.order, [], []
        for s, radix in enumerate(self.radices):
            start = exponent(s, 0) if operand < radix else 0
            slope = exponent(s, 1) - start if operand < radix and self.twiddles(s) > 1 else 0
            starts.append(start // unit % root_set.order)
            slopes.append(slope // unit % root_set.order)
        return ExponentLine(root_set.order, tuple(starts), tuple(slopes))
