"""The bit-exact model of a complex transform: its plan's arithmetic, in integers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.roots import Integers

from .arithmetic import Parts, apply, beyond, block_drops, dropped
from .plan import FftPlan
from .sizes import shortened


class Bins(NamedTuple):
    """`parts` is shaped `(2, frames, size)`. The other two have a value for each frame."""

    parts: Integers
    overflow: NDArray[np.bool_]
    exponent: Integers


def transformed(plan: FftPlan, parts: Integers, swap: NDArray[Any], shifts: Integers) -> Bins:
    """The bins of frames of one size, whose real and imaginary parts are `(2, frames, size)`.

    For each frame, `swap` asks for the inverse, and `shifts` has the shift at the largest size.
    """
    # Exchanging the parts on the way in and on the way out conjugates the kernel.
    x = np.ascontiguousarray(parts.swapaxes(1, 2), np.int64)
    x, scaling, size = np.where(swap, x[::-1], x), plan.scaling, parts.shape[2]
    halved = ceil_log2(plan.spec.size // size)
    if plan.transposed:
        x = x[:, (np.arange(0, size, plan.processors)[:, None] + plan.lane_bins).ravel()]
    elif plan.takes_bit_reversed:
        x = x[:, plan.native_order(size).ravel()]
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
    return Bins(*finished(plan, np.where(swap, x[::-1], x)), shifts)


def _stages(plan: FftPlan, x: Parts, halved: int) -> tuple[Parts, Integers]:
    """Every operation, and how often the passes of a lone processor have doubled each frame."""
    lifting, size = plan.scaling and plan.scaling.lifting, x.shape[1]
    lifted = np.zeros(x.shape[2], np.int64)
    if not lifting:
        for operation in plan.operations:
            x = apply(shortened(operation, size), x)
        return x, lifted
    x = apply(plan.load, x)
    for s, stage in list(enumerate(plan.processor))[halved:]:
        # The load is measured in one way, whichever pass the frame starts with.
        row = s if s > halved else 0
        lifts = lifting.lifts[row] - beyond(x, lifting.bounds(row))
        x, lifted = x << lifts, lifted + lifts
        for operation in stage.operations:
            x = apply(shortened(operation, size), x)
    return x, lifted


def finished(plan: FftPlan, x: Parts) -> tuple[Integers, NDArray[np.bool_]]:
    """The last operation's result, sorted and saturated as in `Bins`, and each frame's overflow."""
    x = x[:, _sources(plan, x.shape[1])]
    limit = 1 << plan.out_width - 1
    bins = x.clip(-limit, limit - 1)
    overflow = (bins != x).any(axis=(0, 1))
    return bins.swapaxes(1, 2), overflow


def _sources(plan: FftPlan, size: int) -> Integers:
    """The position that each sample of the output comes from, in a frame of this size."""
    # The positions of a smaller frame hold every second bin of the largest, or every fourth.
    bins = plan.positions[:size]
    return bins.argsort()[plan.bins_at(size).ravel()]
