"""Frames with their fields. Where they differ in length, they are rows that zeros fill."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.support.errors import InputError
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.roots import Integers

from .plan import Plan

#: Values of the input's fields, by name: one for all frames, or one for each.
Inputs = Mapping[str, ArrayLike]
#: The option that gives a core each field.
_OPTIONS = {
    "inverse": "direction='runtime'",
    "log2_size": "a min_size below its size",
    "shift": "scaling='runtime'",
    "prefix": "prefix='remove' or prefix='insert'",
    "tag": "a tag_width",
}


def checked_inputs(ports: Ports, inputs: Inputs, count: int) -> dict[str, Integers]:
    """A value of every field for each of `count` frames. Raises `InputError`."""
    fields = {field.name: field for field in ports.i.fields}
    for name, given in inputs.items():
        values = np.asarray(given)
        if name not in fields:
            raise InputError(f"This core takes no {name}. It needs {_OPTIONS[name]} for that.")
        if values.shape not in ((), (count,)):
            raise InputError(f"{name} must be one value or {count}, not shaped {values.shape}.")
        if values.size and (values.dtype.kind not in "biu" or values.min() < 0):
            raise InputError(f"{name} must be whole numbers, from 0.")
        if name == "tag" and values.max(initial=0) > fields[name].most:
            raise InputError(f"A tag has {fields[name].bits} bits, so {values.max()} is too large.")
    return {
        name: np.broadcast_to(np.asarray(inputs.get(name, field.default), np.int64), count)
        for name, field in fields.items()
    }


def sizes_of(plan: Plan, settings: Mapping[str, Integers]) -> Integers | int:
    """The points of each frame that has these settings."""
    return 2 ** settings["log2_size"] if "log2_size" in settings else plan.spec.size


def words_of(plan: Plan, sizes: Any) -> tuple[Any, Any]:
    """The words in and out of frames of these sizes. A real signal has half as many bins."""
    i, o, largest = plan.ports.i, plan.ports.o, plan.spec.size
    return sizes * i.size // largest, sizes * o.size // largest


def without_prefix(rows: NDArray[Any], prefixes: Integers, sizes: Integers | int) -> NDArray[Any]:
    """The words of each row that follow its prefix, as many as its size."""
    places = np.arange(np.max(sizes))
    words = np.take_along_axis(rows, (prefixes[:, None] + places) % rows.shape[1], axis=1)
    return np.where(places < np.reshape(sizes, (-1, 1)), words, 0)


def with_prefix(rows: NDArray[Any], prefixes: Integers, sizes: Integers | int) -> NDArray[Any]:
    """The rows of these sizes, each behind a copy of its end."""
    places = np.arange(np.max(sizes + prefixes, initial=rows.shape[1])) - prefixes[:, None]
    ends = np.reshape(sizes, (-1, 1))
    return np.where(places < ends, np.take_along_axis(rows, places % ends, axis=1), 0)


def output_fields(
    plan: Plan, inputs: Inputs, overflow: ArrayLike, exponent: ArrayLike, misframed: ArrayLike = 0
) -> dict[str, Integers]:
    """Each field of each output beat, `(frames, beats)`, for frames with these results.

    A frame is `misframed` also if one of its `inputs` is out of range.
    """
    ports, count = plan.ports, np.size(overflow)
    inputs = checked_inputs(ports, inputs, count)
    settings, wrong = ports.settings(inputs)
    beats = np.broadcast_to(ports.lengths(inputs)[1], count)[:, None]
    beat = np.arange(beats.max(initial=0))
    wrong = wrong | np.asarray(misframed, bool)
    values = settings | {"overflow": overflow, "exponent": exponent, "misframed": wrong}
    fields = {}
    for field in ports.o.fields:
        if field.name == "index":
            value = _indices(plan, settings, beat - beats)
        else:
            value = np.broadcast_to(values[field.name], count)[:, None]
        shown = beat == beats - 1 if field.closing else beat < beats
        fields[field.name] = np.where(shown, value, 0).astype(np.int64)
    return fields


def _indices(plan: Plan, settings: Mapping[str, Integers], beats: Integers) -> Integers:
    """The bin on lane 0 of these beats, which count back from the end of their frames."""
    if "log2_size" not in settings:
        return plan.bins[beats % len(plan.bins), 0]
    indices, sizes = np.zeros_like(beats), sizes_of(plan, settings)
    for size in np.unique(sizes).tolist():
        bins = plan.bins_at(size)
        indices[sizes == size] = bins[beats[sizes == size] % len(bins), 0]
    return indices
