"""The options that a spec may leave open, decided."""

from dataclasses import dataclass

from parafft.hdl.ir.bits import ceil_log2

from .factors import bpe_radices, iterative_radices, primes
from .options import (
    RANGES,
    Complex,
    FftSpec,
    given_radices,
    processor_count,
    processor_points,
    sample_lanes,
)

#: With more in one core, an FPGA runs out of flip-flops before it runs out of DSPs.
MAX_W8_ROTATORS = 16
LEAST_WIDTH, MOST_WIDTH = RANGES["internal_width"]


@dataclass(frozen=True)
class Choices:
    """A value for each option that can be `None` in a transform's spec.

    `radices` has one for each stage of a processor. `bpes` is 0 where the option does not apply.
    """

    radices: tuple[int, ...]
    bpes: int
    lanes: int
    out_width: int
    shift: int
    internal_width: int
    twiddle_width: int


def full_width(spec: FftSpec, shift: int, fraction: int = 0) -> int:
    """The inner width at which a rounding lies one bit below the output's.

    That is the bits of a frame's sum at the output, one for a rotation's growth, and that one.
    """
    return spec.width - fraction + ceil_log2(spec.size) - shift + 2


def first_choices(spec: Complex) -> Choices:
    """What the spec gives, and else the defaults. The plan may yet widen the internal width."""
    radices = given_radices(spec) or _radices(spec)
    has_bpes = (spec.engine, spec.butterfly) == ("iterative", "bpe")
    full = full_width(spec, spec.shift, spec.fraction)
    return Choices(
        radices=radices,
        bpes=(spec.bpes or max(radices)) if has_bpes else 0,
        lanes=sample_lanes(spec),
        out_width=spec.out_width,
        shift=spec.shift,
        internal_width=spec.internal_width or min(max(LEAST_WIDTH, full), MOST_WIDTH),
        twiddle_width=spec.twiddle_width,
    )


def _radices(spec: FftSpec) -> tuple[int, ...]:
    points = processor_points(spec)
    if spec.engine != "pipelined":
        return iterative_radices(points, spec.bpes)
    if spec.butterfly == "bpe":
        return bpe_radices(points)
    twos = primes(points).count(2)
    odd = tuple(reversed(primes(points)[twos:]))
    if spec.optimize != "dsps":
        # A radix of 8 needs a rotator by eighth roots, and so would a 2 behind a 4.
        return (*[2] * (twos % 2), *[4] * (twos // 2), *odd)
    # A stage costs one complex multiplier, so take few; but a radix of 8 costs an eighth turn in
    # each processor, so take no more eights than that needs.
    eights = MAX_W8_ROTATORS // processor_count(spec)
    stages = max(-(-twos // 3), -(-(twos - eights) // 2))
    bits = [(twos + index) // stages for index in range(stages)]
    return (*(2**count for count in bits), *odd)
