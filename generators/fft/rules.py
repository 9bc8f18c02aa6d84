"""What the options of a transform must be to each other.

A rule raises a `Refusal` with the changes that would satisfy it. It need not mind the other rules:
whoever reports the refusal follows each way out until all of them hold. A new rule is a function
in `_RULES`.
"""

from math import prod

from parafft.generators.support.advice import Options, Refusal
from parafft.generators.support.arguments import one_of, switch, whole_number, whole_numbers
from parafft.hdl.ir.bits import ceil_log2, is_power_of_two

from .factors import bpe_radices, iterative_radices, nearest, primes, repeated
from .frame_rules import FRAME_RULES
from .options import (
    ALIASES,
    CHOICES,
    LARGEST_PRIME,
    MAX_MULTIPLIERS,
    MAX_PROCESSORS,
    MAX_RADIX,
    MAX_SIZE,
    RANGES,
    RESOLVED,
    FftSpec,
    fanouts,
    given_radices,
    processor_count,
    processor_points,
    transform_size,
)
from .real_rules import REAL_RULES, real_basics
from .serial_rules import serial_basics


def settle(spec: FftSpec) -> None:
    """Check every option of a new spec, and store each in its one form. Raises `SpecError`."""
    values = vars(spec)
    for option, words in CHOICES.items():
        if values[option] not in list(ALIASES.get(option, ())):
            one_of(option, values[option], words)
    for option, (least, most) in RANGES.items():
        if values[option] is not None or option not in (*RESOLVED, "min_size"):
            values[option] = whole_number(option, values[option], least, most)
    for option in ("real", "index", "split", "continuous"):
        switch(option, values[option])
    levels = whole_numbers("processors", spec.processors, "x", 1, MAX_PROCESSORS)
    values["processors"] = tuple(n for n in levels if n > 1) or (1,)
    if spec.radix is not None:
        values["radix"] = whole_numbers("radix", spec.radix, ",", 2, MAX_RADIX)
    for rule in (real_basics, serial_basics, *_RULES, *FRAME_RULES, *REAL_RULES):
        rule(spec)
    if spec.min_size == spec.size:  # Then no frame can set another, and the option is not in use.
        values["min_size"] = None
    for option, meanings in ALIASES.items():
        values[option] = meanings.get(values[option], values[option])


def _counts(spec: FftSpec) -> list[int]:
    """The numbers of processors that can share a frame."""
    size = transform_size(spec)
    most = min(MAX_PROCESSORS, size // (1 if spec.engine == "pipelined" else 2))
    return [count for count in range(1, most + 1) if size % count == 0]


def _nearest_count(spec: FftSpec, wanted: int) -> int:
    return min(_counts(spec), key=lambda count: abs(count - wanted))


def _size(spec: FftSpec) -> None:
    limit, largest = LARGEST_PRIME[spec.engine], primes(spec.size)[-1]
    if largest > limit:
        step = min(processor_count(spec), MAX_PROCESSORS)
        step = step if max(primes(step), default=1) <= limit else 1
        step *= 1 + spec.real
        sizes = range(max(2, step), MAX_SIZE + 1, step)
        raise Refusal(
            f"--size {spec.size} has the prime factor {largest}, and the {spec.engine} engine "
            f"takes none above {limit}.",
            {"size": nearest(spec.size, sizes, lambda size: primes(size)[-1] <= limit)},
            *[{"engine": "iterative"}] * (largest <= LARGEST_PRIME["iterative"]),
        )


def _processors(spec: FftSpec) -> None:
    count = processor_count(spec)
    if count > MAX_PROCESSORS:
        cause = f"{count} processors are more than the limit of {MAX_PROCESSORS}."
    elif (size := transform_size(spec)) % count:
        points = "pairs of real samples" if spec.real else "points"
        cause = f"{count} processors cannot share {size} {points} equally."
    elif count not in _counts(spec):
        cause = "An iterative processor needs at least 2 points."
    elif spec.butterfly == "bpe" and max(fanouts(spec), default=1) > MAX_RADIX:
        raise Refusal(
            f"A combination of BPEs joins at most {MAX_RADIX} processors at one level.",
            {"processors": repeated(count, MAX_RADIX)},
        )
    else:
        return
    raise Refusal(cause, {"processors": _nearest_count(spec, count)})


def _radix(spec: FftSpec) -> None:
    if (radices := given_radices(spec)) is None:
        return
    assert isinstance(spec.radix, tuple)
    points = processor_points(spec)
    if prod(radices) != points:
        cause = f"The radices multiply to {prod(radices)}, but each processor has {points} points."
    elif len(spec.radix) == 1 and spec.radix[0] not in radices:
        cause = f"Radix {spec.radix[0]} does not divide the {points} points of each processor."
    else:
        return
    raise Refusal(cause, {"radix": repeated(points, max(spec.radix)) or None})


def _bpes(spec: FftSpec) -> None:
    if spec.bpes is None:
        return
    if (spec.engine, spec.butterfly) != ("iterative", "bpe"):
        raise Refusal(
            "--bpes counts the BPEs of an iterative butterfly.",
            {"bpes": None},
            {"engine": "iterative", "butterfly": "bpe"},
        )
    radices = given_radices(spec) or [
        r for r in range(2, MAX_RADIX + 1) if processor_points(spec) % r == 0
    ]
    if spec.bpes > (most := max(radices)):
        raise Refusal(f"A radix-{most} butterfly has no work for {spec.bpes} BPEs.", {"bpes": most})


def _multipliers(spec: FftSpec) -> None:
    """BPEs multiply with the square of the radix; every other core stays below the limit."""
    if spec.butterfly != "bpe":
        return
    count, given = processor_count(spec), given_radices(spec)
    if spec.engine == "iterative":
        radix = max(given or iterative_radices(processor_points(spec), spec.bpes))
        each = (spec.bpes or radix) * radix
    else:
        each = sum(given or bpe_radices(processor_points(spec)))
    if (total := count * (each + sum(fanouts(spec)))) > MAX_MULTIPLIERS:
        raise Refusal(
            f"This core would have {total} BPE inputs to multiply, "
            f"and the limit is {MAX_MULTIPLIERS}.",
            {"butterfly": "factored"},
            {"processors": max(fewer for fewer in _counts(spec) if fewer < count)},
        )


def _lanes(spec: FftSpec) -> None:
    count, lanes = processor_count(spec), spec.lanes
    if lanes is None or lanes == count or spec.real:
        return
    if spec.engine == "pipelined":
        cause, fitting = "A pipelined core has one lane for each processor.", count
    elif count % lanes:
        cause = f"--lanes {lanes} does not divide the number of processors, {count}."
        fitting = nearest(lanes, range(1, count + 1), lambda lanes: count % lanes == 0)
    else:
        return
    # Whoever asks for lanes and names no processors wants the lanes.
    wider = dict.fromkeys(("processors", "lanes"), _nearest_count(spec, lanes))
    raise Refusal(cause, *[wider] * (count == 1), {"lanes": fitting})


def _shift(spec: FftSpec) -> None:
    most = spec.width + ceil_log2(spec.size) - 1
    if spec.shift is not None and spec.shift > most and spec.scaling != "block":
        raise Refusal(f"--shift {spec.shift} would round every bin to zero.", {"shift": most})


def _bit_reversal(spec: FftSpec) -> None:
    """A beat has the bins `l·M + k`: that is bit-reversed if `l` is one bit, and `k` reversed."""
    if spec.order != "bit-reversed":
        return
    count, points = processor_count(spec), processor_points(spec)
    way: Options
    if spec.input_order == "native":
        raise Refusal("Native input comes out in natural order.", {"order": "natural"})
    if not is_power_of_two(spec.size):
        raise Refusal(f"{spec.size} bins have no bit-reversed order.", {"order": "native"})
    if count > 2:
        cause, way = f"the {count} lanes of a beat are in rising order", {"processors": 2}
    elif spec.engine == "iterative" and (points > 2 or (spec.lanes or 1) < count):
        cause, way = (
            "an iterative processor gives its bins in rising order",
            {"engine": "pipelined"},
        )
    elif spec.butterfly == "bpe" and max(given_radices(spec) or bpe_radices(points) or [2]) > 2:
        cause, way = "BPEs reverse whole digits of their radix", {"radix": 2}
    else:
        return
    raise Refusal(
        f"This core's native order is not bit-reversed: {cause}.", {"order": "native"}, way
    )


def _continuous(spec: FftSpec) -> None:
    if spec.continuous and spec.engine == "pipelined":
        cause = "--continuous is for the engines that make passes. A pipelined core never pauses."
        raise Refusal(cause, {"continuous": False}, {"engine": "iterative"})


def _split(spec: FftSpec) -> None:
    if spec.split and not fanouts(spec):
        raise Refusal(
            "--split needs at least two chips, as in --processors 4x2.",
            *({"processors": count} for count in _counts(spec)[1:2]),
            {"split": False},
        )


#: In this order: each may rely on those before it.
_RULES = (
    *(_size, _processors, _radix, _bpes, _multipliers, _lanes),
    *(_shift, _bit_reversal, _continuous, _split),
)
