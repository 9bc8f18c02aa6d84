"""What the options that change from frame to frame must be to the others. See `rules`."""

from parafft.generators.support.advice import Refusal
from parafft.hdl.ir.bits import ceil_log2, is_power_of_two

from .options import FftSpec, bin_lanes, given_radices, processor_count, sample_lanes

#: The fewest points that an iterative processor's address generators go through, and the fewest
#: beats that a real split folds.
_LEAST_POINTS = 4


def _prefix(spec: FftSpec) -> None:
    if spec.prefix != "none" and sample_lanes(spec) == spec.size:
        count = processor_count(spec)
        fewer = max((n for n in range(1, count) if count % n == 0), default=0)
        raise Refusal(
            "A prefix is whole beats and shorter than its frame, and this frame is one beat.",
            *[{"processors": fewer}] * bool(fewer),
            {"prefix": "none"},
        )


def _min_size(spec: FftSpec) -> None:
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
    elif spec.engine != "pipelined":
        needed, cause = _LEAST_POINTS * count, f"{_LEAST_POINTS} points"
    else:
        needed, cause = max(2, count) * count, f"{max(2, count)} points, to be sorted in place"
    if least < min(needed, spec.size):
        raise Refusal(
            f"At the least size, each of these processors needs {cause}.",
            {"min_size": min(needed, spec.size)},
        )


def _sized_parts(spec: FftSpec) -> None:
    if spec.min_size in (None, spec.size):
        return
    fixed = {"min_size": None}
    if spec.split:
        cause = "A core drains before its size changes, and chips cannot tell when it has."
        raise Refusal(cause, {"split": False}, fixed)
    if spec.butterfly == "bpe":
        cause = "A smaller frame leaves out stages of radix 2, and a BPE is a whole radix at once."
        raise Refusal(cause, {"butterfly": "factored"}, fixed)
    if spec.engine != "pipelined" and max(given_radices(spec) or [2]) > 2:
        raise Refusal("A smaller frame leaves out passes of radix 2.", {"radix": 2}, fixed)
    if spec.engine != "pipelined" and bin_lanes(spec) > 1:
        cause = "The memory behind iterative processors on several lanes sorts one size."
        raise Refusal(cause, {"lanes": 1 + spec.real}, fixed)


def _input_order(spec: FftSpec) -> None:
    if spec.input_order == "natural":
        return
    count, lanes, natural = processor_count(spec), sample_lanes(spec), {"input_order": "natural"}
    if spec.input_order == "centered":
        if spec.size % 2:
            raise Refusal("Centered input needs an even size.", natural)
        if spec.split:
            cause = (
                "Centered input changes signs behind the combination, which is a core of its own."
            )
            raise Refusal(cause, {"split": False}, natural)
        return
    if spec.engine != "pipelined" and lanes == 1:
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


FRAME_RULES = (_prefix, _min_size, _sized_parts, _input_order)
