"""The bit-exact model of what lies before and behind a transform."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.support.errors import InputError
from parafft.hdl.frame.ports import Port, Ports
from parafft.hdl.ir.chain import sum_width
from parafft.hdl.ir.roots import Integers

from . import chain_arithmetic as steps
from .plan import Plan

#: Words, `(frames, size)`, and for each frame whether it saturated, and its exponent.
Frames = tuple[NDArray[Any], NDArray[np.bool_], Integers]

_SAMPLES_AT_ONCE = 1 << 16


def frames_of(plan: Plan, samples: ArrayLike) -> Integers:
    """The parts of all that goes into each transform, shaped `(parts, frames, span)`."""
    spec, x = plan.spec, stacked(plan.ports.i, samples)
    if plan.ports.framed:
        return x
    stream = x.reshape(len(x), x[0].size)
    return steps.overlapped(stream, spec.size * (spec.taps or 1), spec.hop or spec.size)


def chained(plan: Plan, x: Integers, transform: Callable[[slice, NDArray[Any]], Frames]) -> Frames:
    """What a core gives for `frames_of` its samples. `transform` is told which rows it has."""
    spec, frames = plan.spec, plan.spec.accumulate or 1
    bits, step = sum_width(plan.out_width, frames), max(1, _SAMPLES_AT_ONCE // x.shape[2])
    results = []
    for block in (slice(start, start + step) for start in range(0, x.shape[1] or 1, step)):
        y, *flags = _bins(plan, x[:, block], partial(transform, block))
        is_complex = spec.output == "complex"
        results.append((joined(y) if is_complex else steps.power(y, bits, real=spec.real), *flags))
    words, overflow, exponent = map(np.concatenate, zip(*results, strict=True))
    if spec.output == "complex":
        return words, overflow, exponent
    words = steps.summed(words, frames)
    words = steps.decibels(words, bits) if spec.output == "db" else words
    return words, steps.summed(overflow, frames) > 0, exponent[frames - 1 :: frames]


def completing(ports: Ports, inputs: Mapping[str, Integers]) -> dict[str, Integers]:
    """The fields of those input frames that each complete an output frame."""
    return {name: values[ports.first - 1 :: ports.every] for name, values in inputs.items()}


def stacked(port: Port, words: ArrayLike) -> Integers:
    """The parts of words for a port, along a new first axis. Raises `InputError`."""
    try:
        values = np.asarray(words)
        values = values.astype(complex) if values.dtype.kind not in "iu" else values
    except (TypeError, ValueError, OverflowError):
        raise InputError("The samples must be an array of numbers.") from None
    parts, (least, most) = np.array([values.real, values.imag]), port.limits
    if port.word != "complex" and parts[1].any():
        raise InputError("The samples must be real, and these have imaginary parts.")
    if values.dtype.kind == "c" and not np.array_equal(parts, np.rint(parts)):
        raise InputError("The parts of a sample must be whole numbers. Scale and round them first.")
    if parts.size and not (least <= parts.min() and parts.max() <= most):
        raise InputError(f"At {port.width} bits, a part must be from {least} to {most}.")
    return parts[: 2 if port.word == "complex" else 1].astype(np.int64)


def joined(parts: Integers) -> NDArray[Any]:
    """The inverse of `stacked`."""
    words: NDArray[Any] = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
    return words


def _bins(plan: Plan, x: Integers, transform: Callable[[NDArray[Any]], Frames]) -> Frames:
    """The parts of the complex bins, or of the real samples that an inverse gives."""
    assert plan.chain
    weighting, split = plan.chain.weighting, plan.chain.split
    if not x.shape[1]:
        y = np.empty((1 if split and split.inverse else 2, 0, plan.ports.o.size), np.int64)
        return y, np.empty(0, bool), np.empty(0, np.int64)
    if weighting:
        smaller = weighting.coefficients[:: len(weighting.coefficients) // x.shape[2]]
        if plan.transposed:
            smaller = tuple(smaller[n] for n in plan.input_bins_at(len(smaller)).ravel())
        x = steps.weighted(replace(weighting, coefficients=smaller), x)
    if split:
        split = replace(split, size=x.shape[2] * (2 if split.inverse else 1))
        x = steps.split(split, x)[0] if split.inverse else np.array([x[0, :, ::2], x[0, :, 1::2]])
    bins, overflow, exponent = transform(joined(x))
    y = np.array([bins.real, bins.imag], np.int64)
    if split is None:
        return y, overflow, exponent
    if split.inverse:
        return np.moveaxis(y, 0, -1).reshape(1, len(bins), split.size), overflow, exponent
    y, clipped = steps.split(split, y)
    return y, overflow | clipped, exponent + split.raises
