"""The corner turn between the two transforms of a matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import gcd, inf
from typing import TYPE_CHECKING, Any

import numpy as np

from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames, joined_blocks
from parafft.generators.stream.levels import Level
from parafft.generators.stream.reframing import (
    MAX_SIZE,
    check_joinable,
    check_storage,
    joined,
)
from parafft.generators.stream.stage import Misfit, Stage
from parafft.generators.support.advice import Refusal
from parafft.generators.support.arguments import whole_number
from parafft.generators.support.errors import SpecError
from parafft.hdl.frame.ports import FLAGS, Cut

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Transpose(Stage):
    """Takes `rows` frames as a matrix, and gives its columns as frames, in the stream's order.

    Of a real signal's spectrum, column 0 is DC alone, and the bin at half the size is dropped. Each
    column has the flags of all the rows. The memory holds two matrices for each channel.
    """

    rows: int | None = None

    keeps_frames = carries_fields = False

    def choose(self) -> dict[str, Any]:
        i = self.i
        if self.rows is None:
            raise SpecError("--rows is missing. Give the number of frames in a matrix.")
        if i.size is None or (i.order.name == "native" and not i.in_order):
            raise Misfit("frames in natural or centered order")
        check_joinable(i, spectra=True)
        rows = whole_number("rows", self.rows, 2, MAX_SIZE)
        if rows % i.lanes:
            cause = f"A column is whole beats, so --rows is a multiple of the {i.lanes} lanes."
            raise Refusal(cause, {"rows": max(1, round(rows / i.lanes)) * i.lanes})
        check_storage(rows * i.size * i.channels)
        return {"rows": rows}

    def output(self) -> StreamFormat:
        return joined(self.i, size=self.rows, half_spectrum=False, pace=1)

    def level(self, halvings: int) -> Level:
        return replace(self.i.levels[halvings], spectrum=inf, pairs=inf)

    @property
    def cut(self) -> Cut:
        assert self.rows and self.i.size
        return Cut(self.rows, self.rows, gives=self.i.size)

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        rows, held = self.cut.span, list[Frames]()
        for block in blocks:
            held.append(block)
            if (count := sum(map(len, held))) < rows:
                yield self.no_frames(block)
                continue
            frames, whole = joined_blocks(held), count - count % rows
            held = [frames[whole:]]
            yield self._columns(frames[:whole])

    def _columns(self, frames: Frames) -> Frames:
        rows, _, _, size = self.cut
        words = np.array(frames.words)
        if self.i.half_spectrum:
            words[:, 0] = words[:, 0].real
        # Only the other values of each matrix's first frame are wanted here, and not its words.
        columns = replace(frames, words=words[:, :0])[np.arange(0, len(frames), rows).repeat(size)]
        flags = {n: frames.fields[n].reshape(-1, rows).any(axis=1).repeat(size) for n in FLAGS}
        words = words.reshape(-1, rows, size).swapaxes(1, 2).reshape(-1, rows)
        return replace(columns, words=np.ascontiguousarray(words)).with_fields(**flags)

    def repeated(self, period: Frames, count: int) -> Frames:
        rows, length = self.cut.span, len(period)
        needed = min(self.cut.needed(count), rows * length // gcd(rows, length))
        return self._columns(period[np.arange(needed) % length])[:count]

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.transposer import Transposer

        (rows, _, _, size), channels = self.cut, self.i.channels
        memory = Transposer(
            build.beat,
            rows,
            size,
            channels=channels,
            packed=self.i.half_spectrum,
            depths=build.stage_depths,
        )
        build.source(self.kind, memory)
        build.timing.transpose(channels * rows, channels * size, self.o.beats)

    def label(self) -> tuple[str, ...]:
        return "transpose", f"{self.rows} × {self.i.size}"

    def describe(self) -> str:
        facts = [f"Takes {self.rows:,} frames, and gives their {self.i.size:,} columns as frames."]
        if self.i.half_spectrum:
            facts.append(f"Column 0 is DC alone, and the bin at {self.i.size:,} is dropped.")
        return " ".join(facts)
