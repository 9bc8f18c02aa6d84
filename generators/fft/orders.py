"""The order of the words that a transform takes, and of those that it gives."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from parafft.generators.stream.format import Order
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.roots import Integers

from .options import Complex, FftSpec
from .plan import FftPlan, plan_complex
from .transform import Transform
from .transposed import is_transposed

#: The options that decide a native order. A transform that takes it must have the same.
_DECIDING = ("processors", "engine", "radix", "butterfly")


def input_order(spec: FftSpec) -> Order:
    """The order that a settled spec takes. It depends on none of the widths."""
    if spec.input_order == "centered":
        return Order("centered", _centered_numbers)
    if spec.input_order == "natural" or (spec.engine == "iterative" and not is_transposed(spec)):
        return Order(spec.input_order)
    widths: dict[str, Any] = {
        **dict.fromkeys(("width", "out_width", "twiddle_width", "internal_width"), 18),
        "shift": ceil_log2(spec.size),
        "scaling": "fixed",
        "min_size": None,
    }
    plan = plan_complex(Complex(**{f.name: getattr(spec, f.name) for f in fields(spec)} | widths))
    return Order("native", partial(_native_numbers, plan))


def output_order(transform: Transform) -> Order:
    spec = transform.spec
    points_a_word = 2 if spec.real and spec.direction == "forward" else 1
    deciding = _DECIDING if spec.order == "native" else ()
    options = {name: getattr(spec, name) for name in deciding if getattr(spec, name) is not None}
    return Order(spec.order, partial(_bin_numbers, transform, points_a_word), options)


# These are no closures, so that a chain can be pickled and sent to another process.
def _centered_numbers(size: int) -> Integers:
    return np.fft.fftshift(np.arange(size))


def _native_numbers(plan: FftPlan, size: int) -> Integers:
    return plan.native_order(size).ravel()


def _bin_numbers(transform: Transform, points_a_word: int, words: int) -> Integers:
    return transform.bins_at(words * points_a_word)
