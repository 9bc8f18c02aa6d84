"""A window."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.stream import windows
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.reframing import MAX_SIZE, checked_hop
from parafft.generators.stream.stage import Misfit
from parafft.generators.stream.values import exponent_of
from parafft.generators.stream.windowed import Windowed
from parafft.generators.support.arguments import whole_number
from parafft.generators.support.errors import SpecError

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Window(Windowed):
    """Multiplies each frame by a `window`, sample by sample. See `Weighted` for the arguments.

    Each sample gets the weight of its own number, in whatever order the frame comes. A frame of
    half the `size` gets every second weight.

    With `dual=H` the weights are the window's dual for a hop of `H`: `w[n] / Σ_m w[n - m·H]²`.
    Between an inverse transform and an `OverlapAdd`, they undo a short-time transform's window.
    """

    size: int | None = None
    dual: int | None = None

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        assert self.size
        values = windows.values(self.window, self.size)
        return np.asarray(windows.dual(values, self.dual) if self.dual else values)[None]

    @property
    def exponent(self) -> int:
        return exponent_of(self.weights) if self.dual else 0

    def describe_input(self, stream: StreamFormat) -> StreamFormat:
        return stream if stream.size or self.size is None else replace(stream, size=self._size())

    def _size(self) -> int:
        return whole_number("size", self.size, 2, MAX_SIZE)

    def choose(self) -> dict[str, Any]:
        size = self.i.size
        if self.window is None and self.dual is None:
            raise SpecError(f"--window is missing. Give its values, or one of {windows.LISTED}.")
        if size is None:
            raise Misfit("frames, so give it a size")
        if self.size is not None and self._size() != size and not self.i.half_spectrum:
            raise Misfit(f"frames of {self.size:,}")
        chosen: dict[str, Any] = self.checked_window() | {"size": size}
        if chosen["window"] is not None:
            windows.check(chosen["window"], size, chosen["twiddle_width"])
        if self.dual is not None:
            chosen["dual"] = checked_hop(whole_number("dual", self.dual, 1, MAX_SIZE), size, 1)
            if self.i.doublings:
                raise Misfit("frames of one size, since a dual window is for one hop")
        return self.with_widths(chosen)

    def output(self) -> StreamFormat:
        return self.weighted(self.i)

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.step import as_signed
        from parafft.hdl.chain.weights import SlowWeights, Weights

        order, doublings = self.i.order.numbers, self.i.doublings
        kind, beat = SlowWeights if build.slow else Weights, as_signed(build.beat)
        build.step(
            "weights", kind(beat, self.weighting, order, doublings, depths=build.stage_depths)
        )

    def label(self) -> tuple[str, ...]:
        return "dual window" if self.dual else "window", self.window_name

    def describe(self) -> str:
        dual = f", as its dual for a hop of {self.dual:,}" if self.dual else ""
        return f"{self.window_name.capitalize()}{dual}. {self.describe_gain()}"
