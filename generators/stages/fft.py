"""A transform."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property
from math import inf, prod, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from parafft.generators.fft.fields import given_fields, taken_fields
from parafft.generators.fft.options import (
    MAX_PROCESSORS,
    MAX_SIZE,
    MAX_WIDTH,
    RESOLVED,
    FftSpec,
    bin_lanes,
    sample_lanes,
)
from parafft.generators.fft.orders import input_order, output_order
from parafft.generators.fft.real import packed, unpacked
from parafft.generators.fft.rules import settle
from parafft.generators.fft.sizes import doublings
from parafft.generators.fft.transform import Surroundings, Transform, plan_transform
from parafft.generators.fft.widths import Growth, Output
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames, parts_of, words_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.stage import Misfit, Needs, Stage
from parafft.generators.support.advice import Refusal
from parafft.generators.support.arguments import switch, whole_number, whole_numbers
from parafft.hdl.frame.ports import Field, Ports

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder

#: The most bits that the bins can have below the point.
_MOST_FRACTION_BITS = 32


class Fft(Stage):
    """The DFT of each frame: `numpy.fft.fft`, or with `direction="inverse"` `numpy.fft.ifft`.

    `N` real samples give `N/2` bins, and the inverse of those gives real samples again.

    The arguments are the options of a transform in `Spec`. What is left out follows the input: the
    size, the processors that its lanes need, whether it is real, and the engine and radices that
    made a native order. The widths follow the chain's rules.

    Parameters
    ----------
    shift, fraction_bits
        The words are the DFT with no `1/N`, times `2**(fraction_bits - shift)`.
    out_width
        With no `shift`, the least shift is taken at which no reference signal saturates.
    real
        Only needed to say that a chain's input has the bins of a real signal, for the inverse.
    """

    size: int | None = None
    direction: str = "forward"
    order: str = "natural"
    input_order: str | None = None
    real: bool | None = None
    processors: int | str | Sequence[int] | None = None
    engine: str | None = None
    continuous: bool = False
    radix: int | str | Sequence[int] | None = None
    butterfly: str | None = None
    bpes: int | None = None
    decimation: str = "dif"
    lanes: int | None = None
    split: bool = False
    out_width: int | None = None
    shift: int | None = None
    fraction_bits: int | None = None
    internal_width: int | None = None
    twiddle_width: int | None = None
    scaling: str = "fixed"
    min_size: int | None = None
    prefix: str = "none"
    index: bool = False
    tag_width: int = 0

    noise_claim = 6
    keeps_frames = False

    # The plan

    def asks(self, later: Needs) -> Needs:
        return replace(super().asks(later), widest=MAX_WIDTH - 1)

    def describe_input(self, stream: StreamFormat) -> StreamFormat:
        half = self.real is True and self.direction == "inverse" and not stream.real
        stream = replace(stream, half_spectrum=half)
        spec = self._settled(stream, Needs())
        return replace(
            stream,
            size=stream.size or (spec.size // 2 if half else spec.size),
            order=input_order(spec),
            doublings=doublings(spec),
            prefixed=spec.prefix == "remove",
        )

    def _settled(self, i: StreamFormat, needs: Needs) -> FftSpec:
        """The transform's options, with those filled in that follow from the input."""
        own = {f.name: self.arguments.get(f.name) for f in fields(FftSpec)}
        options = {name: value for name, value in own.items() if value is not None}
        inverse = self.direction == "inverse"
        real = i.half_spectrum if inverse else i.real and self.direction == "forward"
        real = switch("real", options.setdefault("real", real))
        if self.size is None and i.size is None:
            raise Misfit("frames, so give it a size")
        points = (i.size or 0) * (2 if real and inverse else 1)
        size = whole_number("size", options.setdefault("size", points), 2, MAX_SIZE)
        if i.doublings:
            options.setdefault("min_size", size >> i.doublings)
        if not i.in_order:
            options = {"input_order": i.order.name, **i.order.options, **options}
        iterative = options.get("engine", "pipelined") != "pipelined"
        if real and inverse:
            options.setdefault("processors", i.lanes)
            # One real sample a clock is a bin in every second.
            single = i.lanes == 1 and (i.pace > 1 or iterative) and self.prefix != "insert"
            options.setdefault("lanes", 1 if single else 2 * i.lanes)
        else:
            options.setdefault("processors", -(-i.lanes // 2) if real else i.lanes)
            options.setdefault("lanes", i.lanes)
        count = prod(whole_numbers("processors", options["processors"], "x", 1, MAX_PROCESSORS))
        if self.lanes is None and not (real or iterative) and count != i.lanes:
            raise Misfit(f"{count} lanes, one for each of its pipelined processors")
        chain: dict[str, Any] = {
            "width": i.signed_width,
            "target": needs.target,
            "optimize": needs.optimize,
            "mhz": needs.mhz,
        }
        options.setdefault("twiddle_width", needs.twiddle_width)
        settle(spec := FftSpec(**options | chain))
        return spec

    @cached_property
    def _spec(self) -> FftSpec:
        return self._settled(self.i, self.needs)

    def choose(self) -> dict[str, Any]:
        i = self.i
        if i.quantity == "decibels" or i.signed_width > MAX_WIDTH:
            raise Misfit(f"samples, bins or powers of up to {MAX_WIDTH} bits")
        if i.half_spectrum and (self.direction != "inverse" or self.real is False):
            raise Misfit("a whole spectrum, or else the direction inverse for real samples")
        self._check_fit(spec := self._spec)
        resolved = self.transform.spec
        shift = resolved.shift
        if spec.scaling == "block" and spec.shift is not None:
            assert shift is not None
            if spec.shift < shift:
                cause = f"With block scaling the shift is the largest exponent, {shift}."
                raise Refusal(cause, {"shift": None})
            shift = spec.shift
        followed = ("size", "real", "processors", "engine", "butterfly", "order", "input_order")
        chosen = {name: getattr(resolved, name) for name in (*followed, "min_size", *RESOLVED)}
        return chosen | {"shift": shift, "fraction_bits": self._output.fraction_bits}

    def _check_fit(self, spec: FftSpec) -> None:
        i, takes_bins = self.i, spec.real and spec.direction == "inverse"
        if takes_bins and not i.half_spectrum:
            raise Misfit("the bins of a real signal")
        if spec.real and not takes_bins and not i.real:
            raise Misfit("real samples")
        if i.size != (words := spec.size // 2 if takes_bins else spec.size):
            raise Misfit(f"frames of {words:,}")
        if i.lanes != (lanes := bin_lanes(spec) if takes_bins else sample_lanes(spec)):
            raise Misfit(f"{lanes} a beat")
        if i.doublings != doublings(spec):
            if i.doublings:
                raise Misfit(f"frames whose least size is {spec.min_size or spec.size:,}")
            raise Misfit("the input's own frames, since each of those sets its size")
        if spec.prefix == "remove" and i.transforms:
            raise Misfit("the frames of the chain's own input, to drop their prefix")
        if not np.array_equal(input_order(spec).numbers(words), i.order.numbers(words)):
            if i.in_order:
                raise Misfit(f"frames that are still in {spec.input_order} order")
            raise Misfit(
                "frames in natural order, or in the native order of a transform like itself"
            )
        setting = self.needs.sum_setting
        if spec.scaling == "runtime" and setting and setting.most != self.needs.group:
            raise Misfit("only one sum behind it, to hold its shift for a sum of any length")
        if spec.split and not self.needs.alone:
            raise Misfit("to be the only stage, since no chip of a split core has a whole frame")

    @cached_property
    def _growth(self) -> Growth:
        return Growth(self._spec, self.i)

    @cached_property
    def _output(self) -> Output:
        """With block scaling, the shift is the exponent that the reference signals can need."""
        spec, fraction = self._spec, self.fraction_bits
        if fraction is not None:
            fraction = whole_number("fraction_bits", fraction, 0, _MOST_FRACTION_BITS)
        given = None if spec.scaling == "block" else spec.shift, fraction, spec.out_width
        output = self._growth.choose(given, self.noise_share, self.needs.widest)
        if spec.scaling == "block" and spec.out_width is None:
            # As it will be found again from the width alone.
            return self._growth.choose((None, *output[1:]), self.noise_share, self.needs.widest)
        return output

    @cached_property
    def transform(self) -> Transform:
        """The plan of its arithmetic."""
        i, (shift, fraction_bits, out_width) = self.i, self._output
        bins = self._growth.exact(0).times(2.0**fraction_bits)
        # A pair of real samples at full scale has the magnitude of a corner.
        corners = sqrt(2) * i.full_scale * self._spec.size / 2
        around = Surroundings(
            fraction=i.fraction - fraction_bits,
            floor=bins.floor,
            earlier=bins.added,
            pairs=tuple(min(each.pairs, corners / 2**n) for n, each in enumerate(i.levels)),
            spare_bits=0 if i.transforms else max(0, i.width - i.fraction - self.needs.input_width),
            room=self._room() if self.shift is None else 0,
        )
        return plan_transform(replace(self._spec, shift=shift, out_width=out_width), around)

    def _room(self) -> float:
        """The noise that it may add at the largest size, so that every size keeps the budget."""
        shift, fraction_bits, _ = self._output
        rooms = (
            self._growth.exact(n).times(2.0**fraction_bits).allowed_noise(self.noise_share)
            * 4.0 ** min(n, shift)
            for n in range(self.i.doublings + 1)
        )
        return min(room or inf for room in rooms)

    def output(self) -> StreamFormat:
        i, spec, (_, fraction_bits, out_width) = self.i, self.transform.spec, self._output
        gives_bins = spec.real and spec.direction == "forward"
        assert self.shift is not None
        shift = 0 if spec.scaling == "block" else self.shift
        divisor = spec.size if spec.direction == "inverse" else 1
        return replace(
            i,
            width=out_width,
            real=spec.real and not gives_bins,
            lanes=bin_lanes(spec) if gives_bins else sample_lanes(spec),
            size=spec.size // 2 if gives_bins else spec.size,
            quantity="amplitude",
            half_spectrum=gives_bins,
            order=output_order(self.transform),
            scale=i.scale * 2.0 ** (shift + i.fraction - fraction_bits) / divisor,
            scaling=max(i.scaling, spec.scaling, key=("fixed", "runtime", "block").index),
            fraction=fraction_bits,
            prefixed=spec.prefix == "insert",
            pace=2 if gives_bins and spec.lanes == 1 else 1 if spec.real else i.pace,
            fields=given_fields(spec, self.shift, i.fields),
            transforms=i.transforms + 1,
        )

    def level(self, halvings: int) -> Level:
        noise = self.transform.noise / 4.0**self._output.shift
        return self._growth.level(halvings, self._output, noise)

    @cached_property
    def _fields(self) -> tuple[Field, ...]:
        return taken_fields(self.transform.spec, first=not self.i.transforms)

    @property
    def takes(self) -> tuple[Field, ...]:
        return tuple(field for field in self._fields if field not in self.settings)

    @property
    def settings(self) -> tuple[Field, ...]:
        """A shift that cannot come with the input's frames is a setting."""
        return tuple(f for f in self._fields if f.name == "shift" and not self.i.carries_fields)

    @cached_property
    def ports(self) -> Ports:
        """Its two streams, with the fields that it takes itself, and all that it gives."""
        i = replace(self.i.port, fields=self._fields)
        return Ports(i, self.o.port, prefix=self.prefix)

    # The formula and the model

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        if self.settings:
            shift = self.loaded.get("shift", self.shift)
            blocks = (each.with_fields(shift=np.full(len(each), shift)) for each in blocks)
        elif self.scaling == "runtime" and self.needs.group > 1:
            blocks = _with_one_shift(blocks, self.loaded.get("frames", self.needs.group))
        return super().run(blocks, exact=exact)

    def apply(self, frames: Frames, *, exact: bool) -> Frames:
        spec, i = self.transform.spec, self.i
        settings, wrong = self.ports.settings(frames.fields)
        inverse = np.broadcast_to(settings.get("inverse", spec.direction == "inverse"), len(frames))
        if exact:
            return replace(frames, words=self._exact(frames.words, inverse != 0))
        parts = parts_of(frames.words).astype(np.int64)
        if len(parts) == 1 and not spec.real:
            parts = np.array([parts[0], np.zeros_like(parts[0])])
        shift: Any = settings.get("shift", self.shift)
        shifts = np.broadcast_to(shift, len(frames))
        bins = self.transform.model(parts, inverse, shifts)

        exponent = bins.exponent + i.fraction - self._output.fraction_bits
        divisor = np.where(inverse, spec.size >> frames.halvings, 1)
        result = replace(
            frames,
            words=words_of(bins.parts),
            exponent=frames.exponent + exponent,
            scale=frames.scale * 2.0**exponent / divisor,
        )
        changed = {
            "overflow": frames.fields["overflow"] | bins.overflow,
            "misframed": frames.fields["misframed"] | wrong,
        }
        if spec.scaling == "block":
            changed["exponent"] = frames.fields.get("exponent", 0) + bins.exponent
        return result.with_fields(**changed)

    def _exact(self, x: Any, inverse: Any) -> Any:
        x = x[:, self.i.order.numbers(x.shape[1]).argsort()]
        y: Any
        if self.i.half_spectrum:
            y = np.fft.irfft(unpacked(x))
        elif self.o.half_spectrum:
            y = packed(np.fft.rfft(x))
        else:
            y = np.empty(x.shape, complex)
            y[~inverse], y[inverse] = np.fft.fft(x[~inverse]), np.fft.ifft(x[inverse])
        return y[:, self.o.order.numbers(y.shape[1])]

    # The hardware and its description

    def hardware(self, build: Builder) -> None:
        from parafft.generators.fft.hardware import build_transform, hold_shift

        if self.scaling == "runtime" and (self.settings or self.needs.group > 1):
            (shift,) = (field for field in self._fields if field.name == "shift")
            frames = self.needs.sum_setting or self.needs.group
            hold_shift(build, shift, self.i.channels * self.i.beats, frames)
        build_transform(build, self.transform, self.ports)

    def label(self) -> tuple[str, ...]:
        return "inverse FFT" if self.direction == "inverse" else "FFT", f"{self.size} points"

    def describe(self) -> str:
        what = {"forward": "DFT", "inverse": "inverse DFT", "runtime": "DFT or its inverse"}
        facts = [f"The {what[self.direction]} of {self.size:,} points, in {self.order} order."]
        if self.transform.split:
            half = self.transform.inner.spec.size
            facts.append(
                f"The real samples go in pairs through a transform of {half:,} points. There are "
                f"{half:,} bins, and bin 0 has the bin at {half:,} as its imaginary part."
            )
        return " ".join(facts)


def _with_one_shift(blocks: Iterable[Frames], group: int) -> Iterator[Frames]:
    """The frames, each with the `shift` of the first of its group."""
    taken, held = 0, 0
    for frames in blocks:
        if len(frames):
            rows = np.arange(len(frames))
            firsts = rows - (taken + rows) % group
            shifts = np.where(firsts < 0, held, frames.fields["shift"][firsts.clip(0)])
            frames = frames.with_fields(shift=shifts)
            taken, held = (taken + len(frames)) % group, shifts[-1]
        yield frames
