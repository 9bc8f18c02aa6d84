"""Adding frames that overlap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import TYPE_CHECKING, Any

from parafft.generators.fft.arithmetic import holding
from parafft.generators.stream.exact import Exact
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames, parts_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.overlapping import overlap_added
from parafft.generators.stream.reframing import (
    check_joinable,
    check_storage,
    checked_hop,
    joined,
)
from parafft.generators.stream.stage import Misfit
from parafft.generators.support.advice import Refusal
from parafft.generators.support.arguments import whole_number
from parafft.generators.support.errors import SpecError

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class OverlapAdd(Exact):
    """Adds frames that start every `hop` samples: `y[m·hop + n] += frame_m[n]`, exact.

    It gives the `hop` samples that each frame completes, as a stream without frames. They have that
    frame's flags. `out_width` can narrow them, or else `shift` say how many low bits to round away.
    """

    hop: int | None = None
    shift: int | None = None

    keeps_frames = carries_fields = False
    has_history = True

    @property
    def _reach(self) -> float:
        """How many frames a sample is in, on average."""
        assert self.i.size and self.hop
        return self.i.size / self.hop

    def extremes(self) -> tuple[int, int]:
        least, most = self.i.port.limits
        return ceil(self._reach) * least, ceil(self._reach) * most

    def choose(self) -> dict[str, Any]:
        if self.hop is None:
            raise SpecError("--hop is missing. Give the samples from one frame to the next.")
        if self.i.size is None or self.i.quantity == "decibels":
            raise Misfit("frames of samples")
        check_joinable(self.i)
        check_storage(self.i.size * self.i.channels)
        hop = checked_hop(self.hop, self.i.size, self.i.lanes)
        stage = replace(self, hop=hop).bound(self.i, self.needs)
        if self.shift is None:
            return {"hop": hop, "out_width": stage.checked_width()}
        shift = whole_number("shift", self.shift, 0, stage.exact_width - 1)
        needed = max(4, stage.width_less(shift))
        if (width := stage.checked_width() if self.out_width else needed) < needed:
            raise Refusal(f"At this shift the sums need {needed} bits.", {"out_width": None})
        return {"hop": hop, "shift": shift, "out_width": width}

    @cached_property
    def drop(self) -> int:
        return super().drop if self.shift is None else self.shift

    def output(self) -> StreamFormat:
        return self.narrowed(joined(self.i, block=self.hop, fraction=self.i.fraction - self.drop))

    def level(self, halvings: int) -> Level:
        if self.i.quantity != "amplitude":
            return Level(-(-self.extremes()[1] >> self.drop))
        # Frames that were cut from one stream share their noise, so this floor is the least.
        level, reach = self.i.levels[halvings], self._reach
        total = Level(ceil(reach) * level.peak, reach * level.floor, reach * level.added)
        return total.times(0.5**self.drop).rounded() if self.drop else total

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        assert self.hop
        carried = None
        for frames in blocks:
            if not len(frames):
                yield self.no_frames(frames)
                continue
            terms = frames.words if exact else holding(parts_of(frames.words), self.exact_width)
            sums, carried = overlap_added(terms, self.hop, carried)
            words, exponent = sums if exact else self.narrow(sums), frames.exponent + self.drop
            yield replace(
                frames, words=words, scale=frames.scale * 2.0**self.drop, exponent=exponent
            )

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.overlap_adder import OverlapAdder

        beats, hop = self.i.beats, self.o.beats
        if hop < beats:
            adder = OverlapAdder(
                build.beat,
                beats,
                hop,
                self.exact_width,
                self.i.channels,
                depths=build.stage_depths,
                slow=build.slow,
            )
            build.step("adder", adder)
            build.timing.keep(hop)
        self.build_narrowing(build)

    def label(self) -> tuple[str, ...]:
        return "overlap-add", f"hop {self.hop}"

    def describe(self) -> str:
        kept = f"less their {self.drop} low bits" if self.drop else "exact"
        return f"Adds frames that start every {self.hop:,} samples. The sums are {kept}."
