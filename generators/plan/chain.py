"""The decisions about what lies before and behind a transform, and the transform that they need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import floor, gcd, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.spec import windows
from parafft.generators.spec.advice import Refusal
from parafft.generators.spec.chain import OFF
from parafft.generators.spec.defaults import bin_lanes, full_width
from parafft.generators.spec.inner import Inner
from parafft.generators.spec.rules import transform_size
from parafft.generators.spec.spec import Spec
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.chain import Split, Weighting, decibel_width, sum_width
from parafft.hdl.ir.operations import Rounding

from .arithmetic import rounded
from .choices import Choices, first_choices
from .ports import transform_ports
from .sizes import doublings

#: A rounding before the transform or its split lies so many bits below the output's: 0.26 dB.
GUARD_BITS = 2
#: The share by which errors may carry a bin of the pairs' transform beyond its exact bound.
_MARGIN = 0.1


@dataclass(frozen=True)
class Chain:
    """`weighting`, the transform of `inner` and `split`, in order. The inverse splits first."""

    inner: Spec
    weighting: Weighting | None
    split: Split | None


def decide(spec: Spec, resolve: Callable[[Spec], Spec]) -> tuple[Choices, Chain]:
    """The choices of a spec with a chain. `resolve` decides those of a plain transform."""
    fixed = spec.scaling == "fixed"
    choices = first_choices(spec if fixed else replace(spec, shift=None))
    fraction, weighting, split = choices.twiddle_width - 2, None, None
    # What is rounded on the way in keeps the fraction bits that the output would show.
    # A shift that changes by the frame counts from the input's LSB, so then it keeps none. Nor does
    # a complex frame that sets its size, whose bins were released so.
    kept = _shown(spec, choices.shift) * (fixed and (spec.real or not doublings(spec)))
    if spec.window is not None or spec.taps:
        weighting = weighting_for(spec.window, spec.size, spec.taps, spec.width, fraction, kept)
    elif spec.real and spec.direction == "inverse":
        split = inverse_split(spec.size, spec.width, fraction, kept)
    first = weighting or split
    inner = _inner(spec, choices, first.rounding.width if first else spec.width, kept * bool(first))
    if spec.internal_width is None:
        widest = max(choices.internal_width, resolve(inner).internal_width or 0)
        choices = replace(choices, internal_width=widest)
    inner = replace(inner, internal_width=choices.internal_width)
    if spec.real and spec.direction == "forward":
        inner, split = _before_split(spec, choices, inner, weighting)
    resolved = resolve(inner)
    if not fixed:
        choices = replace(choices, shift=(resolved.shift or 0) + (split.raises if split else 0))
    if spec.scaling == "block" and spec.shift not in (None, choices.shift):
        cause = f"With block scaling the shift is the largest exponent, {choices.shift}."
        raise Refusal(cause, {"shift": None})
    return choices, Chain(resolved, weighting, split)


def _shown(spec: Spec, shift: int) -> int:
    """The fraction bits of a sample whose noise would reach the output, at any size."""
    bits, halvings = ceil_log2(spec.size), range(doublings(spec) + 1)
    return max(0, *(-(-(bits - n) // 2) + GUARD_BITS - max(0, shift - n) for n in halvings))


def _inner(spec: Spec, choices: Choices, width: int, kept: int) -> Inner:
    """The transform of samples that have `width` bits, of which `kept` are fraction bits."""
    shift = choices.shift + kept if spec.scaling == "fixed" or spec.shift is None else spec.shift
    # A prefix is removed before the chain, unless that needs the size, and the transform keeps it.
    removes = doublings(spec) and not spec.real
    own: dict[str, Any] = {
        "size": transform_size(spec),
        "min_size": spec.min_size and transform_size(spec) >> doublings(spec),
        "radix": choices.radices or None,
        "lanes": None if spec.engine == "pipelined" else bin_lanes(spec),
        "width": width,
        "out_width": choices.out_width,
        "shift": None if spec.scaling == "block" else shift,
        "least_shift": kept,
        "twiddle_width": choices.twiddle_width,
        "floorplan": None,
        "prefix": spec.prefix if spec.prefix == "insert" or removes else "none",
    }
    return Inner(**{**vars(spec), **OFF, **own})


def weighting_for(
    window: windows.Window | None, size: int, taps: int | None, width: int, fraction: int, kept: int
) -> Weighting:
    """A window or a filter bank whose results have `kept` fraction bits, and room for any input."""
    coefficients = np.rint(prototype(window, size, taps) * 2**fraction).astype(np.int64)
    table, limit, drop = (
        coefficients.reshape(-1, size).astype(object),
        1 << width - 1,
        fraction - kept,
    )
    up, down = table.clip(0).sum(axis=0), (-table).clip(0).sum(axis=0)
    extremes = np.array([up * (limit - 1) + down * limit, -up * limit - down * (limit - 1)])
    highest, lowest = rounded(extremes, Rounding(drop, 0, True))
    bits = max(highest.max(), ~lowest.min(), limit - 1 << kept).bit_length() + 1
    rounding = Rounding(drop, bits, drop > 0)
    return Weighting(width, rounding, fraction, tuple(coefficients.tolist()), taps or 1)


def prototype(window: windows.Window | None, size: int, taps: int | None) -> NDArray[np.float64]:
    """The weights of a frame's samples, before they are rounded."""
    length = size * (taps or 1)
    weights: NDArray[np.float64] = windows.values(window, length)
    return weights * np.sinc(abs(2 * np.arange(length) - length) / (2 * size)) if taps else weights


def forward_split(size: int, width: int, fraction: int, extra: int, out_width: int) -> Split:
    """From bins that have `extra` fraction bits. A part grows by less than a bit."""
    return Split(
        width, Rounding(fraction + 1 + extra, width + 1 - extra, True), fraction, size, out_width
    )


def inverse_split(size: int, width: int, fraction: int, kept: int) -> Split:
    """A part of the result is at most four of the input's, so nothing saturates."""
    rounding = Rounding(fraction - kept, width + 2 + kept, fraction > kept)
    return Split(width, rounding, fraction, size, rounding.width, inverse=True)


def outer_ports(spec: Spec, choices: Choices) -> Ports:
    """The streams of a core that has a chain."""
    plain = transform_ports(spec, choices)
    size, lanes, bins = transform_size(spec), choices.lanes, bin_lanes(spec)
    i = replace(plain.i, lanes=bins, beats=size // bins)
    o = replace(plain.o, lanes=bins, beats=size // bins)
    if spec.real and spec.direction == "inverse":
        o = replace(o, lanes=lanes, beats=spec.size // lanes, word="real")
    elif spec.real:
        i = replace(i, lanes=lanes, beats=spec.size // lanes, word="real")
    frames = spec.accumulate or 1
    if spec.output != "complex":
        width = sum_width(choices.out_width, frames)
        o = replace(o, width=decibel_width(width) if spec.output == "db" else width, word="power")
    if not (spec.hop or spec.taps):
        return replace(plain, i=i, o=o, first=frames, every=frames)
    hop = spec.hop or spec.size
    unit, span = gcd(hop, spec.size), spec.size * (spec.taps or 1) + (frames - 1) * hop
    return Ports(replace(i, beats=unit // lanes), o, span // unit, frames * hop // unit, False)


def chain_loss(chain: Chain, inner_loss: float) -> float:
    """As `Plan.loss`: the noise of the transform's and the chain's roundings, in dB."""
    noise, extra = 10 ** (inner_loss / 10), 0
    if chain.split and not chain.split.inverse:
        extra = chain.split.rounding.drop - chain.split.fraction - 1
        noise = 1 + noise / 4**extra
    if chain.weighting or (chain.split and chain.split.inverse):
        noise += chain.inner.size / 4.0 ** ((chain.inner.shift or 0) + extra)
    return 10 * log10(noise)


def _before_split(
    spec: Spec, choices: Choices, inner: Inner, weighting: Weighting | None
) -> tuple[Inner, Split]:
    """The transform of the pairs, with fraction bits and room for any input, and its split."""
    fraction, out_width = choices.twiddle_width - 2, choices.out_width
    if spec.scaling == "block":
        # Any pair of bins that fit one more bit gives bins that fit, once they have lost two.
        rounding = Rounding(fraction + 1 + GUARD_BITS, out_width + 1, True)
        split = Split(out_width + 1, rounding, fraction, spec.size, out_width, raises=GUARD_BITS)
        return replace(inner, out_width=split.width, order="natural"), split
    # A shift at run time is the transform's too, and may be 0.
    shift, extra = 0, 0
    if spec.scaling == "fixed":
        narrower = max(0, full_width(spec, choices.shift) - choices.internal_width)
        shift, extra = choices.shift, max(0, GUARD_BITS - narrower)
    gains = np.ones(spec.size)
    if weighting:
        gains = abs(weighting.table() / 2**weighting.fraction).sum(axis=0)
    # A frame that is halved has every second weight, and half the divisor.
    strides = (1 << halved for halved in range(doublings(spec) + 1))
    gain = max(n * np.hypot(gains[:: 2 * n], gains[n :: 2 * n]).sum() for n in strides)
    radius = gain * 2.0 ** (spec.width - 1 - shift)
    width = floor(radius * (1 + _MARGIN) + 2).bit_length() + 1 + extra
    inner = replace(inner, shift=(inner.shift or 0) - extra, out_width=width, order="natural")
    split = forward_split(spec.size, width, fraction, extra, out_width)
    return replace(inner, least_shift=inner.least_shift - extra), split
