"""How close a core comes to exact arithmetic."""

from math import inf, log10

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.plan.frames import words_of
from parafft.generators.plan.plan import make_plan
from parafft.generators.spec.spec import Spec

from . import chain


def reference(
    spec: Spec, frames: ArrayLike, inverse: ArrayLike | None = None, sizes: ArrayLike | None = None
) -> NDArray[np.complex128]:
    """numpy's transform, shaped `(frames, size)`, in the core's output order and LSBs.

    It is neither rounded nor saturated, and comes before any power. The arguments are those of
    `model.transform`. Frames of several `sizes` are rows that zeros fill.
    """
    plan = make_plan(spec)
    samples = np.atleast_2d(np.asarray(frames, np.complex128))
    backward = np.asarray(spec.direction == "inverse" if inverse is None else inverse, bool)
    if len(kinds := np.unique([] if sizes is None else sizes).tolist()) > 1:
        backward = np.broadcast_to(backward, len(samples))
        bins = np.zeros((len(samples), words_of(plan, kinds[-1])[1]), complex)
        for size in kinds:
            alike = np.asarray(sizes) == size
            into, out = words_of(plan, size)
            bins[alike, :out] = reference(spec, samples[alike, :into], backward[alike])
        return bins
    if plan.transposed:
        samples = samples[:, plan.native_order(samples.shape[1]).ravel().argsort()]
    if plan.chain:
        samples = chain.transform_input(spec, samples)
    backward = np.broadcast_to(backward, len(samples))
    size, bins = samples.shape[1], np.empty_like(samples)
    bins[~backward] = np.fft.fft(samples[~backward])
    bins[backward] = np.fft.ifft(samples[backward], norm="forward")
    if spec.real and spec.direction == "inverse":
        bins.imag = 0
    elif spec.real:
        bins = chain.packed(bins[:, : size // 2 + 1])
    return bins.take(plan.bins_at(size).ravel(), axis=1) / 2**plan.shift


def rounded_once(spec: Spec, exact: ArrayLike) -> NDArray[np.complex128]:
    """The best that any core can give: `exact` bins rounded to nearest, and saturated."""
    width = make_plan(spec).out_width
    parts = np.ascontiguousarray(exact, np.complex128).view(np.float64)
    return np.rint(parts).clip(-(2 ** (width - 1)), 2 ** (width - 1) - 1).view(np.complex128)


def energy(values: ArrayLike) -> float:
    """The sum of squared magnitudes."""
    return float(np.square(np.ascontiguousarray(values, np.complex128).view(np.float64)).sum())


def decibels(signal: float, noise: float) -> float:
    """The ratio of two energies. It is infinite if there is no noise."""
    if not noise:
        return inf
    return 10 * log10(signal / noise) if signal else -inf


def sqnr(bins: ArrayLike, exact: ArrayLike) -> float:
    """The energy of `exact` over that of the error in `bins`, in dB, over all frames."""
    return decibels(energy(exact), energy(np.subtract(bins, exact)))


def limit(spec: Spec, exact: ArrayLike) -> float:
    """The SQNR of exact arithmetic rounded once, in dB."""
    return sqnr(rounded_once(spec, exact), exact)
