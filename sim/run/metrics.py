"""How close a core comes to exact arithmetic."""

from math import inf, log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.plan.plan import Plan, make_plan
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
    sized = bool(plan.ports.i.doublings)
    if plan.chain and not sized:
        frames = chain.transform_input(spec, _natural(plan, frames))
    samples = np.atleast_2d(np.asarray(frames, np.complex128))
    backward = np.asarray(spec.direction == "inverse" if inverse is None else inverse, bool)
    backward = np.broadcast_to(backward, len(samples))
    if len(kinds := np.unique([] if sizes is None else sizes).tolist()) > 1:
        bins = np.zeros((len(samples), kinds[-1] * plan.ports.o.size // spec.size), complex)
        for size in kinds:
            alike = np.asarray(sizes) == size
            into, out = (size * port.size // spec.size for port in (plan.ports.i, plan.ports.o))
            bins[alike, :out] = reference(spec, samples[alike, :into], backward[alike])
        return bins
    if not plan.chain:
        samples = _natural(plan, samples)
    elif sized:
        samples = chain.transform_input(spec, _natural(plan, samples), sized=True)
    size, bins = samples.shape[1], np.empty_like(samples)
    bins[~backward] = np.fft.fft(samples[~backward])
    bins[backward] = np.fft.ifft(samples[backward], norm="forward")
    if spec.real and spec.direction == "inverse":
        bins.imag = 0
    elif spec.real:
        bins = chain.packed(bins[:, : size // 2 + 1])
    return bins.take(plan.bins_at(size).ravel(), axis=1) / 2**plan.shift


def _natural(plan: Plan, frames: ArrayLike) -> NDArray[Any]:
    """Frames of one size, from the order in which the core takes them."""
    rows: NDArray[Any] = np.atleast_2d(frames)
    return rows[:, plan.native_order(rows.shape[1]).ravel().argsort()] if plan.transposed else rows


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
