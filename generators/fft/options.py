"""The options of one transform, and the values that each takes whatever the others are."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from .factors import repeated

MAX_SIZE = 65536
MAX_PROCESSORS = 64
MAX_RADIX = 16
MAX_MULTIPLIERS = 1024
#: The most bits in a part of a sample that a transform takes or gives.
MAX_WIDTH = 48
LARGEST_PRIME = {"pipelined": 5, "iterative": 13, "serial": 2}

#: The options that take one of a few words, the default first.
CHOICES = {
    "engine": ("pipelined", "iterative", "serial"),
    "butterfly": ("factored", "bpe"),
    "decimation": ("dif", "dit"),
    "direction": ("forward", "inverse", "runtime"),
    "order": ("natural", "centered", "native"),
    "input_order": ("natural", "centered", "native"),
    "scaling": ("fixed", "runtime", "block"),
    "prefix": ("none", "remove", "insert"),
    "optimize": ("dsps", "luts", "rams"),
    "target": ("generic", "ecp5", "ice40", "xilinx"),
}
#: Further words that an option takes, and the word that the spec then holds.
ALIASES = {"order": {"bit-reversed": "native"}}
#: The options that the plan decides if they are `None`, each after those that its default follows.
RESOLVED = ("out_width", "shift", "radix", "bpes", "lanes", "internal_width", "twiddle_width")
#: The least and the greatest value of each option that takes a number.
RANGES = {
    "size": (2, MAX_SIZE),
    "bpes": (1, MAX_RADIX),
    "lanes": (1, 2 * MAX_PROCESSORS),
    "out_width": (4, MAX_WIDTH),
    "shift": (0, 63),
    "internal_width": (6, 56),
    "twiddle_width": (6, 52),
    "tag_width": (0, 32),
    "min_size": (2, MAX_SIZE),
}


@dataclass(frozen=True, kw_only=True)
class FftSpec:
    """What is asked of one transform. `None` leaves a choice to the plan.

    `rules.settle` checks it, and stores `processors` and `radix` as tuples.
    """

    size: int
    processors: int | str | Sequence[int] = 1
    engine: str = "pipelined"
    radix: int | str | Sequence[int] | None = None
    butterfly: str = "factored"
    bpes: int | None = None
    decimation: str = "dif"
    lanes: int | None = None
    width: int = 16
    out_width: int | None = None
    shift: int | None = None
    internal_width: int | None = None
    twiddle_width: int | None = None
    direction: str = "forward"
    order: str = "natural"
    target: str = "generic"
    split: bool = False
    scaling: str = "fixed"
    prefix: str = "none"
    index: bool = False
    tag_width: int = 0
    min_size: int | None = None
    input_order: str = "natural"
    real: bool = False
    optimize: str = "dsps"
    continuous: bool = False
    mhz: float | None = None


@dataclass(frozen=True, kw_only=True)
class Complex(FftSpec):
    """A transform of complex words, as the planner takes it. Only the inner widths may be open.

    Its *unit* is the output's LSB at a shift of 0. Noise is a variance in one part of a bin, and
    counts the twelfth of a unit squared that one rounding to a unit makes.

    With block scaling, `shift` is the exponent that a strong signal is expected to get.
    """

    out_width: int
    shift: int
    twiddle_width: int
    #: The input's bits below the unit. The transform gives `DFT(words) / 2**(fraction + shift)`.
    fraction: int = 0
    #: The output's bits that a real split behind it will round away.
    guard_bits: int = 0
    #: The noise that the stages before it leave in a bin.
    earlier_noise: float = 0
    #: With a scale by the frame, the most noise that the inner roundings may add.
    allowed_noise: float = 0


def fanouts(spec: FftSpec) -> tuple[int, ...]:
    """The fan-out of each level of combination, from the processors upward."""
    assert isinstance(spec.processors, tuple)
    return tuple(fanout for fanout in spec.processors if fanout > 1)


def processor_count(spec: FftSpec) -> int:
    """P, over all levels."""
    return prod(fanouts(spec))


def transform_size(spec: FftSpec) -> int:
    """The points of the complex transform, which takes real samples in pairs."""
    return spec.size // 2 if spec.real else spec.size


def processor_points(spec: FftSpec) -> int:
    """M, the size of one processor's transform."""
    return transform_size(spec) // processor_count(spec)


def given_radices(spec: FftSpec) -> tuple[int, ...] | None:
    """The radix of each stage of a processor, if the user chose."""
    if spec.radix is None:
        return None
    assert isinstance(spec.radix, tuple)
    if len(spec.radix) == 1:
        return repeated(processor_points(spec), spec.radix[0])
    return spec.radix


def sample_lanes(spec: FftSpec) -> int:
    """The samples in a beat. Those of a real signal count singly."""
    if spec.lanes is None and spec.engine == "pipelined":
        return processor_count(spec) * (2 if spec.real else 1)
    return spec.lanes or 1


def bin_lanes(spec: FftSpec) -> int:
    """The bins in a beat."""
    return max(1, sample_lanes(spec) // 2) if spec.real else sample_lanes(spec)
