"""What the options that change from frame to frame must be to the others. See `rules`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from parafft.generators.support.errors import SpecError
from parafft.hdl.ir.bits import ceil_log2, is_power_of_two

from . import defaults
from .advice import Refusal, flag
from .chain import asked, without
from .rules import given_radices, processor_count

if TYPE_CHECKING:
    from .spec import Spec

#: The fewest points that an iterative processor's address generators go through, and the fewest
#: beats that a real split folds.
_LEAST_POINTS = 4


def _index(spec: Spec) -> None:
    if not isinstance(spec.index, bool):
        raise SpecError(f"index is true or false, not {spec.index!r}.")


def _prefix(spec: Spec) -> None:
    if spec.prefix != "none" and defaults.lanes(spec) == spec.size:
        count = processor_count(spec)
        fewer = max((n for n in range(1, count) if count % n == 0), default=0)
        raise Refusal(
            "A prefix is whole beats and shorter than its frame, and this frame is one beat.",
            *[{"processors": fewer}] * bool(fewer),
            {"prefix": "none"},
        )


def _min_size(spec: Spec) -> None:
    if (least := spec.min_size) is None:
        return
    if not is_power_of_two(spec.size):
        cause = f"--min-size is for powers of two, and the size is {spec.size}."
        raise Refusal(cause, {"min_size": None})
    if least > spec.size or not is_power_of_two(least):
        nearest = min(spec.size, 1 << ceil_log2(least + 1) - 1)
        raise Refusal("--min-size is a power of two, up to the size.", {"min_size": nearest})
    count = processor_count(spec)
    if spec.real:
        pairs = max(_LEAST_POINTS, count * (spec.engine == "pipelined"))
        needed, cause = 2 * pairs * count, f"{pairs} pairs of real samples"
    elif spec.engine == "iterative":
        needed, cause = _LEAST_POINTS * count, f"{_LEAST_POINTS} points"
    else:
        needed, cause = max(2, count) * count, f"{max(2, count)} points, to be sorted in place"
    if least < min(needed, spec.size):
        raise Refusal(
            f"At the least size, each of these processors needs {cause}.",
            {"min_size": min(needed, spec.size)},
        )


def _sized_parts(spec: Spec) -> None:
    if spec.min_size in (None, spec.size):
        return
    fixed = {"min_size": None}
    if others := asked(spec, "hop", "taps", "accumulate"):
        raise Refusal(f"{flag(others[0])} joins frames of one size.", fixed, without(others))
    if spec.split:
        cause = "A core drains before its size changes, and chips cannot tell when it has."
        raise Refusal(cause, {"split": False}, fixed)
    if spec.butterfly == "bpe":
        cause = "A smaller frame leaves out stages of radix 2, and a BPE is a whole radix at once."
        raise Refusal(cause, {"butterfly": "factored"}, fixed)
    if spec.engine == "iterative" and max(given_radices(spec) or [2]) > 2:
        raise Refusal("A smaller frame leaves out passes of radix 2.", {"radix": 2}, fixed)
    if spec.engine == "iterative" and defaults.bin_lanes(spec) > 1:
        cause = "The memory behind iterative processors on several lanes sorts one size."
        raise Refusal(cause, {"lanes": 1 + spec.real}, fixed)


def _input_order(spec: Spec) -> None:
    if spec.input_order == "natural":
        return
    count, lanes, natural = processor_count(spec), defaults.lanes(spec), {"input_order": "natural"}
    if others := asked(spec, "real", "hop", "taps"):
        cause = f"{flag(others[0])} takes its input in natural order."
        raise Refusal(cause, natural, without(others))
    if spec.engine == "iterative" and lanes == 1:
        return
    if spec.split:
        cause = "With native input the combination comes first, so no chips lie before it."
        raise Refusal(cause, {"split": False}, natural)
    if lanes < count:
        cause = "With native input the combination comes first, and needs all its lanes at once."
        raise Refusal(cause, {"lanes": count}, natural)
    if spec.order == "centered" and spec.size // 2 % count:
        cause = (
            "Native input keeps each output on its lane, and half this frame is not whole beats."
        )
        raise Refusal(cause, {"order": "natural"}, natural)


FRAME_RULES = (_index, _prefix, _min_size, _sized_parts, _input_order)
