"""What the stages share whose results are whole numbers: `Power` and `Accumulator`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding, rounded
from parafft.generators.support.arguments import whole_number
from parafft.hdl.ir.operations import Rounding

from .format import StreamFormat
from .frames import words_of
from .stage import MAX_AMPLITUDE_WIDTH, Stage

if TYPE_CHECKING:
    from .builder import Builder

#: The widest word that one stage hands to the next.
MAX_INNER_WIDTH = 128


class Exact(Stage, abstract=True):
    """Keeps every bit of its result, unless `out_width` or the next stage has no room for them.

    It then rounds the low bits away, so nothing saturates.
    """

    out_width: int | None = None

    def extremes(self) -> tuple[int, int]:
        """The least and the greatest exact result. The word is signed if the least is negative."""
        raise NotImplementedError

    @property
    def exact_width(self) -> int:
        return _bits(*self.extremes())

    def checked_width(self) -> int:
        """For `choose`: the `out_width`."""
        most = MAX_AMPLITUDE_WIDTH if self.extremes()[0] < 0 else MAX_INNER_WIDTH
        if self.out_width is None:
            return min(self.exact_width, self.needs.widest, most)
        return whole_number("out_width", self.out_width, 4, most)

    @cached_property
    def drop(self) -> int:
        """The low bits that are rounded away."""
        assert self.out_width
        return next(n for n in count() if self.width_less(n) <= self.out_width)

    def width_less(self, drop: int) -> int:
        """The bits that any result needs once so many are rounded away."""
        ends = np.array(self.extremes(), object)
        return _bits(*rounded(ends, Rounding(drop, 0, nearest=True)), signed=ends[0] < 0)

    def narrowed(self, stream: StreamFormat) -> StreamFormat:
        """For `output`: the format of the exact results, with the words that leave."""
        assert self.out_width
        return replace(stream, width=self.out_width, scale=stream.scale * 2.0**self.drop)

    def narrow(self, parts: NDArray[Any]) -> NDArray[Any]:
        """For `model`: the words that leave, from the parts of the exact results."""
        assert self.out_width
        parts = holding(parts, self.exact_width + 1) if self.drop else parts
        return words_of(holding(rounded(parts, Rounding(self.drop, 0, True)), self.out_width))

    def build_narrowing(self, build: Builder) -> None:
        """For `hardware`, behind the exact results."""
        from parafft.hdl.chain.narrower import Narrower

        assert self.out_width
        if self.drop or self.out_width != self.exact_width:
            build.step(
                "narrower", Narrower(build.beat, self.drop, self.out_width, build.stage_depths)
            )


def _bits(least: int, most: int, *, signed: bool = False) -> int:
    if signed or least < 0:
        return max(most, ~least).bit_length() + 1
    return most.bit_length()
