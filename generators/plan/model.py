"""The bit-exact model: a plan's arithmetic, in integers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.spec.spec import Spec
from parafft.generators.support.errors import InputError
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.roots import Integers

from .arithmetic import Parts, apply, beyond, block_drops, dropped
from .chain_model import Frames, chained, frames_of
from .frames import Inputs, checked_inputs, sizes_of, with_prefix, without_prefix, words_of
from .plan import Plan, make_plan
from .sizes import shortened

# About what a processor's cache holds.
_SAMPLES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Spectra:
    """What a core gives for some frames.

    `bins` is complex, shaped `(frames, size)`, in output LSBs and in the order of the output.
    With `real` a row has `size / 2` bins. Powers, decibels and real samples are integers.
    For each frame, `overflow` tells whether a bin saturated, and its bins are `DFT / 2**exponent`.
    """

    bins: NDArray[Any]
    overflow: NDArray[np.bool_]
    exponent: NDArray[np.int64]


def transform(
    spec: Spec,
    frames: ArrayLike,
    inverse: ArrayLike | None = None,
    *,
    log2_size: ArrayLike | None = None,
    shift: ArrayLike | None = None,
    prefix: ArrayLike | None = None,
    tag: ArrayLike | None = None,
) -> Spectra:
    """Compute exactly what the core of `spec` gives.

    `frames` holds complex samples with whole parts, shaped `(frames, size)`, or `(size,)` for one
    frame. The other arguments are the input's fields, for a core that has them: one value, or one
    for each frame. As in the hardware, a value out of range counts as the nearest in range.

    A `prefix` makes the rows of `frames` or of the bins longer. To be removed it may differ from
    frame to frame, and `frames` is then a list. With `hop` or `taps` the samples are one stream,
    of any shape.
    """
    plan = make_plan(spec)
    rows = _rows(frames)
    given = {"log2_size": log2_size, "shift": shift, "prefix": prefix, "tag": tag}
    if inverse is not None:
        given["inverse"] = directions(plan.spec, inverse, len(rows))
    inputs = {name: value for name, value in given.items() if value is not None}
    into, out = plan.ports.lengths(checked_inputs(plan.ports, inputs, len(rows)))
    if max(len(np.unique(each)) for each in (out, inputs.get("log2_size", 0))) > 1:
        raise InputError("The bins are one array, so give one length of frame in a call.")
    if not plan.ports.framed:
        return transform_rows(spec, np.hstack(rows) if isinstance(rows, list) else rows, inputs)
    return transform_rows(spec, _checked(plan.ports, rows, into * plan.ports.i.lanes), inputs)


def transform_rows(spec: Spec, rows: NDArray[Any], inputs: Inputs) -> Spectra:
    """The same for samples that are known to fit. Zeros fill short rows, on both sides."""
    plan, count = make_plan(spec), len(rows)
    settings, _ = plan.ports.settings(checked_inputs(plan.ports, inputs, count))
    sizes = sizes_of(plan, settings)
    if plan.ports.prefix == "remove" and count:
        rows = without_prefix(rows, settings["prefix"], sizes)
    if plan.chain and not plan.ports.i.doublings:
        rows = frames_of(plan, rows)
        count = rows.shape[1]
    swap = np.broadcast_to(settings.get("inverse", spec.direction == "inverse"), count)
    shifts = np.broadcast_to(settings.get("shift", plan.shift), count)

    def some(block: slice | Integers, samples: NDArray[Any]) -> Frames:
        return _block(plan.transform, samples, swap[block], shifts[block])

    def one_size(frames: Integers, samples: NDArray[Any]) -> Frames:
        return chained(plan, frames_of(plan, samples), lambda block, x: some(frames[block], x))

    if plan.chain and plan.ports.i.doublings:
        bins, overflow, exponent = _in_blocks(plan, rows, sizes, one_size)
    elif plan.chain:
        bins, overflow, exponent = chained(plan, rows, some)
        sizes = bins.shape[1]
    else:
        bins, overflow, exponent = _in_blocks(plan, rows, sizes, some)
    if plan.ports.prefix == "insert":
        bins = with_prefix(bins, settings["prefix"], sizes)
    return Spectra(bins, overflow, exponent)


def _in_blocks(
    plan: Plan,
    rows: NDArray[Any],
    sizes: Integers | int,
    some: Callable[[Integers, NDArray[Any]], Frames],
) -> Frames:
    count, i, o = len(rows), plan.ports.i, plan.ports.o
    word = complex if o.word == "complex" else np.int64
    bins: NDArray[Any] = np.zeros((count, rows.shape[1] * o.size // i.size), word)
    overflow, exponent = np.empty(count, bool), np.empty(count, np.int64)
    for size in np.unique(sizes).tolist():
        frames, step = (
            np.flatnonzero(np.broadcast_to(sizes, count) == size),
            _SAMPLES_AT_ONCE // size,
        )
        into, out = words_of(plan, size)
        for block in (frames[start : start + step] for start in range(0, len(frames), step)):
            bins[block, :out], overflow[block], exponent[block] = some(block, rows[block, :into])
    return bins, overflow, exponent


def _block(
    plan: Plan, samples: NDArray[Any], swap: NDArray[Any], shifts: Integers
) -> tuple[Any, Any, Any]:
    # Exchanging the parts on the way in and on the way out conjugates the kernel.
    x = np.array([samples.real.T, samples.imag.T], np.int64, order="C")
    x, scaling, size = np.where(swap, x[::-1], x), plan.scaling, samples.shape[1]
    halved = ceil_log2(plan.spec.size // size)
    if plan.transposed:
        x = x[:, (np.arange(0, size, plan.processors)[:, None] + plan.lane_bins).ravel()]
    x, lifted = _stages(plan, x, halved)
    if scaling is None:
        shifts = shifts - halved
    elif plan.spec.scaling == "fixed":
        extra = scaling.extra[halved]
        x = dropped(scaling, x, np.full(len(shifts), scaling.drops[extra]))
        shifts = shifts - halved + extra
    else:
        drops = shifts - scaling.scale + scaling.extra[halved]
        if scaling.block:
            drops = block_drops(scaling, x, lifted + halved)
        x, shifts = dropped(scaling, x, drops), scaling.scale + drops - lifted - halved
    return *finished(plan, np.where(swap, x[::-1], x))[:2], shifts


def _stages(plan: Plan, x: Parts, halved: int) -> tuple[Parts, Integers]:
    """Every operation, and how often a lone iterative processor has doubled each frame."""
    lifting, size = plan.scaling and plan.scaling.lifting, x.shape[1]
    lifted = np.zeros(x.shape[2], np.int64)
    if not lifting:
        for operation in plan.operations:
            x = apply(shortened(operation, size), x)
        return x, lifted
    x = apply(plan.load, x)
    for s, stage in list(enumerate(plan.processor))[halved:]:
        lifts = lifting.lifts[s] - beyond(x, lifting.bounds(s))
        x, lifted = x << lifts, lifted + lifts
        for operation in stage.operations:
            x = apply(shortened(operation, size), x)
    return x, lifted


def finished(plan: Plan, x: Parts) -> tuple[Any, Any, Any]:
    """What `Spectra` holds, from the last operation's result and for the plan's own shift."""
    x = x[:, _sources(plan, x.shape[1])]
    limit = 1 << plan.out_width - 1
    bins = x.clip(-limit, limit - 1)
    overflow = (bins != x).any(axis=(0, 1))
    return (bins[0] + 1j * bins[1]).T, overflow, np.full(len(overflow), plan.shift)


def _sources(plan: Plan, size: int) -> Integers:
    """The position that each sample of the output comes from, in a frame of this size."""
    # The positions of a smaller frame hold every second bin of the largest, or every fourth.
    bins = plan.positions[:size]
    return bins.argsort()[plan.bins_at(size).ravel()]


def _rows(frames: Any) -> NDArray[Any] | list[NDArray[Any]]:
    """An array of frames, or a list if they differ in length."""
    if isinstance(frames, list | tuple) and len(set(map(np.shape, frames))) > 1:
        return [np.asarray(frame, complex) for frame in frames]
    return np.atleast_2d(np.ascontiguousarray(frames, complex))


def _checked(ports: Ports, rows: Any, lengths: Integers) -> NDArray[Any]:
    """The rows as one array, if they have these lengths and their samples fit the port."""
    samples, longest = rows, int(lengths.max()) if lengths.size else ports.i.size
    if isinstance(rows, list) or len(np.unique(lengths)) > 1:
        samples = np.zeros((len(rows), longest), complex)
        for n, (row, length) in enumerate(
            zip(rows, np.broadcast_to(lengths, len(rows)), strict=True)
        ):
            if row.shape != (length,):
                raise InputError(f"Frame {n} must have {length} samples, not shaped {row.shape}.")
            samples[n, :length] = row
    if samples.ndim != 2 or samples.shape[1] != longest:
        packed = " Bin 0 has the bin at N/2 as its imaginary part." * (ports.o.word == "real")
        raise InputError(f"Frames must be shaped (frames, {longest}), not {samples.shape}.{packed}")
    parts, limit = samples.view(float), 1 << ports.i.width - 1
    if not np.array_equal(parts, np.rint(parts)):
        raise InputError("The parts of a sample must be whole numbers. Scale and round them first.")
    if parts.size and not (-limit <= parts.min() and parts.max() < limit):
        raise InputError(f"At {ports.i.width} bits, a part must be from {-limit} to {limit - 1}.")
    return samples


def directions(spec: Spec, inverse: ArrayLike | None, count: int) -> NDArray[np.bool_]:
    """For each of `count` frames, whether it gets the inverse."""
    if inverse is None:
        return np.full(count, spec.direction == "inverse")
    if spec.direction != "runtime":
        raise InputError(f"The direction is fixed as {spec.direction}; use direction='runtime'.")
    if np.shape(inverse) not in ((), (count,)):
        raise InputError(f"inverse must be one flag or {count}, not shaped {np.shape(inverse)}.")
    return np.broadcast_to(np.asarray(inverse, bool), count)
