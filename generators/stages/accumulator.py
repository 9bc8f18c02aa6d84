"""The sum of each bin over several frames, or its peak."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import gcd, inf, log10
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding
from parafft.generators.stream.exact import MAX_INNER_WIDTH, Exact
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames, parts_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.reframing import check_storage
from parafft.generators.stream.stage import Misfit, Needs
from parafft.generators.support.advice import Refusal
from parafft.generators.support.arguments import one_of, switch, whole_number
from parafft.generators.support.errors import SpecError
from parafft.hdl.frame.ports import CLOSES, FLAGS, Cut, Field

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder

MAX_FRAMES = 1 << 20


class Accumulator(Exact):
    """Gives the sum of each bin over so many `frames`, exact. `out_width` can narrow it.

    It adds powers, or samples and bins with their phase. A sum has any flag that one of its frames
    had, and the other fields of the last. A shift at run time is that of its first frame.

    Parameters
    ----------
    mode
        "sum", or "max" for the largest value of each bin: a peak hold.
    runtime
        Whether the setting `frames` gives the length of each sum, from 1 to this stage's `frames`.
    """

    frames: int | None = None
    mode: str = "sum"
    runtime: bool = False

    @property
    def _most(self) -> int:
        """The frames in the longest sum."""
        if self.frames is None:
            raise SpecError(f"--frames is missing. Give a number from 1 to {MAX_FRAMES}.")
        return whole_number("frames", self.frames, 1, MAX_FRAMES)

    @property
    def _count(self) -> int:
        """The frames in each sum of this run."""
        return int(self.loaded.get("frames", self._most)) if self.runtime else self._most

    @property
    def _growth(self) -> int:
        """The factor by which a result can exceed an input word."""
        return self._most if self.mode == "sum" else 1

    @property
    def summed_frames(self) -> int:
        return self._count if self.mode == "sum" else 1

    @property
    def settings(self) -> tuple[Field, ...]:
        return (Field("frames", self._most, least=1, default=self._most),) if self.runtime else ()

    def extremes(self) -> tuple[int, int]:
        least, most = self.i.port.limits
        if self.i.quantity in ("power", "magnitude"):
            most = int(self.i.levels[0].peak)
        return self._growth * least, self._growth * most

    def asks(self, later: Needs) -> Needs:
        setting = self.settings[0] if switch("runtime", self.runtime) else later.sum_setting
        room = MAX_INNER_WIDTH - MAX_FRAMES.bit_length() if self.mode == "sum" else later.widest
        return replace(later, group=later.group * self._most, sum_setting=setting, widest=room)

    def choose(self) -> dict[str, Any]:
        one_of("mode", self.mode, ("sum", "max"))
        if self.mode == "max":
            if self.i.size is None or not self.i.real:
                raise Misfit("frames of real words, such as powers, to find the largest")
        elif self.i.size is None or self.i.quantity == "decibels":
            raise Misfit("frames of powers, samples or bins")
        if (self._most > 1 or self.runtime) and self.i.doublings:
            raise Misfit("frames of one size, to add them")
        if self._most > 1 and self.i.scaling == "block":
            raise Misfit("frames of one scale, to add them")
        check_storage(self.i.size * self.i.channels)
        chosen = {"frames": self._most, "out_width": self.checked_width()}
        if self.i.quantity == "decibels" and chosen["out_width"] < self.exact_width:
            raise Refusal("Decibels keep their steps of 1/256 dB.", {"out_width": None})
        return chosen

    def output(self) -> StreamFormat:
        return self.narrowed(replace(self.i, fraction=self.i.fraction - self.drop))

    def level(self, halvings: int) -> Level:
        if self.i.quantity != "amplitude":
            return Level(-(-self.extremes()[1] >> self.drop))
        # A signal may add up in phase, but the noise of one frame has nothing of another's. The
        # shortest sum has the least noise to hide that of later stages in.
        level, count = self.i.levels[halvings], self._growth
        noisy = 1 if self.runtime else count
        total = replace(level.times(count), floor=noisy * level.floor, added=noisy * level.added)
        spectrum = count * self._spectrum(halvings) if self.mode == "sum" else inf
        total = replace(
            total, raw=False, spectrum=spectrum, pairs=total.pairs if count > 1 else inf
        )
        return total.times(0.5**self.drop).rounded() if self.drop else total

    def _spectrum(self, halvings: int) -> float:
        assert self.i.size
        points = (self.i.size >> halvings) * (2 if self.i.half_spectrum else 1)
        return self.i.levels[halvings].spectrum_peak(points, real=self.i.real)

    @property
    def cut(self) -> Cut | None:
        return Cut(self._count, self._count) if self._most > 1 else None

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        """Only the unfinished sum is kept, so memory does not grow with its length."""
        count, taken = self._count, 0
        combine = [np.maximum if self.mode == "max" else np.add, *[np.add] * len(FLAGS)]
        unfinished: list[Any] = []
        for frames in blocks:
            if not len(frames):
                yield self.no_frames(frames)
                continue
            lasts = np.arange(count - 1 - taken, len(frames), count)
            starts = np.union1d(0, lasts[lasts < len(frames) - 1] + 1)
            terms = [self._terms(frames, exact), *(frames.fields[name] for name in FLAGS)]
            totals = [how.reduceat(each, starts) for how, each in zip(combine, terms, strict=True)]
            for how, total, earlier in zip(combine, totals, unfinished, strict=False):
                total[:1] = how(total[:1], earlier)
            taken = (taken + len(frames)) % count
            unfinished = [total[-1:] for total in totals] if taken else []
            yield self._sums(frames[lasts], [total[: len(lasts)] for total in totals], exact)

    def repeated(self, period: Frames, count: int) -> Frames:
        length, frames = len(period), self._count
        starts = np.arange(min(count, length // gcd(length, frames))) * frames
        # Each sum has all of the period so many times, and then a run of frames once more.
        rounds, rest = divmod(frames, length)
        totals = []
        for terms in (self._terms(period, False), *(period.fields[name] for name in FLAGS)):
            if self.mode == "max":
                seen = starts[:, None] + np.arange(min(frames, length))
                totals.append(terms[seen % length].max(axis=1))
                continue
            runs = [terms[(start + np.arange(rest)) % length].sum(axis=0) for start in starts]
            totals.append(np.array(runs, terms.dtype) + rounds * terms.sum(axis=0))
        return self._sums(period[(starts + frames - 1) % length], totals, False)

    def _terms(self, frames: Frames, exact: bool) -> NDArray[Any]:
        """What is added, with the frames along the first axis."""
        if exact:
            return frames.words
        return holding(parts_of(frames.words), self.exact_width).swapaxes(0, 1)

    def _sums(self, lasts: Frames, totals: list[NDArray[Any]], exact: bool) -> Frames:
        """The output, from each sum's last frame and the totals of its terms and its flags."""
        sums, *flags = totals
        words = sums if exact else self.narrow(sums.swapaxes(0, 1))
        exponent = lasts.exponent + (self.drop if self.i.quantity == "amplitude" else 0)
        result = replace(lasts, words=words, scale=lasts.scale * 2.0**self.drop, exponent=exponent)
        return result.with_fields(**{n: each > 0 for n, each in zip(FLAGS, flags, strict=True)})

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.settings import GroupMarker
        from parafft.hdl.chain.sums import Sums

        beats, channels = self.i.beats, self.i.channels
        if self._most > 1:
            # A transform whose shift must hold for a whole sum has marked the sums already.
            if self.runtime and CLOSES.name not in build.beat.members:
                build.component("groups", GroupMarker(build.beat, channels * beats, *self.settings))
            frames, peak = None if self.runtime else self._most, self.mode == "max"
            sums = Sums(
                build.beat,
                beats,
                frames,
                self.exact_width,
                channels=channels,
                peak=peak,
                depths=build.stage_depths,
                slow=build.slow,
            )
            build.step("sums", sums)
            build.timing.decimate(self._most, channels)
        self.build_narrowing(build)

    def label(self) -> tuple[str, ...]:
        name = "accumulator" if self.mode == "sum" else "peak hold"
        return name, f"{'up to ' if self.runtime else ''}{self.frames} frames"

    def describe(self) -> str:
        kept = f"less its {self.drop} low bits" if self.drop else "exact"
        if self.i.quantity == "power" and self.mode == "sum":
            kept += f", which adds {10 * log10(self._most):.2f} dB"
        what = "sum" if self.mode == "sum" else "largest value"
        frames = f"{self._most:,} frames"
        if self.runtime:
            frames += ", or as few as the setting `frames` says"
        return f"The {what} over {frames}, {kept}. It has any flag of theirs."
