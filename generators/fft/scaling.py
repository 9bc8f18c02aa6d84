"""The arithmetic of a core whose scale changes from frame to frame."""

from dataclasses import replace
from fractions import Fraction
from itertools import chain, count, product, repeat
from math import floor, log2, sqrt
from typing import NamedTuple

from parafft.generators.support.advice import Refusal
from parafft.hdl.frame.scaling import Lifting, Scaling, fitting
from parafft.hdl.ir.operations import Round, Rounding, Stage

from .budget import NOISE_BUDGET, share
from .choices import MOST_WIDTH, Choices, first_choices
from .options import Complex, processor_count
from .schedule import Schedule
from .sizes import doublings
from .transposed import schedule_for

#: Shares of the noise that is allowed: that of the rounding that ends the schedule, and those to
#: try for the others.
LAST_SHARE, SHARES = 1 / 8, (1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128)
#: With the ties of the last rounding, the inner ones may add this share of its noise. The rest of
#: the 1 dB is for the errors of the coefficients.
_WITH_TIES = 0.16
#: The same where passes scale by the block. Only a tone or a constant is never lifted.
_UNLIFTED = 0.25
#: A lifted word holds parts this much larger than the worst input's, whose radius fills `1/√2` of
#: it. That is nearly all of the word, and `LIMIT_BITS` leading bits of a part tell if it fits.
MARGIN, LIMIT_BITS = Fraction(11, 8), 4
#: A frame's largest part is seldom more bits than these below the top of a lifted word.
MOST_HEADROOM = 2
#: With words and twiddles so wide, every pass of radix 2 drops one bit, even with the margin.
EVEN_WIDTH = 14


class Scaled(NamedTuple):
    """The `schedule` ends with the `output` rounding, and the `scaling` takes it from there."""

    choices: Choices
    schedule: Schedule
    output: Rounding
    scaling: Scaling


def scaled(spec: Complex) -> Scaled:
    """For `--scaling runtime` and `block`. The shift of the choices is the largest exponent."""
    # Processors share no data, so several cannot agree on an exponent before their combination.
    lone = spec.engine != "pipelined" and processor_count(spec) == 1
    result = (_lifted if lone and spec.scaling == "block" else _wide)(spec, first_choices(spec))
    scaling, most = result.scaling, result.choices.shift
    if scaling.block and not scaling.lifting:
        most = scaling.most
    # A frame that is halved `d` times comes out of the stages `2**d` times too large.
    halved = doublings(spec)
    stop = (
        max(scaling.drops.stop, halved - scaling.scale + 1)
        if scaling.block
        else scaling.drops.stop + halved
    )
    scaling = replace(
        scaling, drops=range(scaling.drops.start, stop), extra=tuple(range(halved + 1))
    )
    return result._replace(choices=replace(result.choices, shift=most), scaling=scaling)


def fixed(spec: Complex, choices: Choices, schedule: Schedule) -> tuple[Rounding, Scaling | None]:
    """The end of a fixed schedule. A shift falls with the size, so it is the same drop until 0."""
    halved, falls = doublings(spec), choices.shift
    if halved <= falls:
        return schedule.output, None
    drop, extra = schedule.output.drop, tuple(max(0, d - falls) for d in range(halved + 1))
    drops, width = range(drop, drop + extra[-1] + 1), schedule.width
    scaling = Scaling(width, choices.out_width, choices.shift - drop, drops, "fixed", extra=extra)
    return Rounding(0, width), scaling


def check_skipping(spec: Complex, choices: Choices, schedule: Schedule) -> None:
    """An iterative processor leaves passes out, so those must be ones that only halve."""
    skipped = schedule.stages[: doublings(spec)] if spec.engine != "pipelined" else []
    if any(_dropped(stage) != 1 for stage in skipped):
        widths = {
            name: max(EVEN_WIDTH, getattr(choices, name))
            for name in ("internal_width", "twiddle_width")
        }
        raise Refusal(
            "Words this narrow lose a further bit in a pass that --min-size leaves out.", widths
        )


def _wide(spec: Complex, choices: Choices) -> Scaled:
    """One schedule for every frame, whose words grow so that a weak signal keeps its bits."""
    # Two or four points may have no share at all. They are exact, and would meet any budget.
    at_most = (share(spec) or NOISE_BUDGET) * 4.0 ** (choices.shift + spec.guard_bits)
    budget = min(spec.allowed_noise, at_most)
    # Words that the user has made too narrow get a larger budget, at first only by a little.
    easing = chain((1.5, 1.5, 2), repeat(4))
    while not (found := _within(spec, choices, budget)):
        if spec.internal_width is None and choices.internal_width < MOST_WIDTH:
            choices = replace(choices, internal_width=choices.internal_width + 1)
        else:
            budget *= next(easing)
    schedule, scale = found
    output, radius = schedule.output, schedule.radius
    if output.drop < 0:
        scale, radius = scale - output.drop, radius * 2.0**output.drop
        output = Rounding(0, schedule.width)
    most = choices.shift - scale
    if spec.scaling == "block":
        most = _enough(choices.out_width, radius, -scale)
    drops = range(-scale, most + 1)
    return Scaled(
        choices,
        schedule,
        output,
        Scaling(output.width, choices.out_width, scale, drops, spec.scaling),
    )


def _within(spec: Complex, choices: Choices, budget: float) -> tuple[Schedule, int] | None:
    """The cheapest schedule whose noise is within the budget, and the scale that it ends in.

    A frame is then rounded a second time, at its own exponent. Where few bits lie between the two,
    the first makes ties for the second.
    """
    coarsest = floor(log2(LAST_SHARE * budget) / 2)
    exponents = range(spec.guard_bits, choices.shift + spec.guard_bits + 1)
    one_decibel = _WITH_TIES * (share(spec) or NOISE_BUDGET) / NOISE_BUDGET
    limits = {each: max(budget, one_decibel * 4.0**each) for each in exponents}
    for scale, part in product((coarsest, coarsest - 1), SHARES):
        schedule = schedule_for(spec)(spec, replace(choices, shift=scale), allowance=part * budget)
        ties = ((schedule.ties(exponent), limit) for exponent, limit in limits.items())
        if schedule.noise <= budget and all(schedule.noise + more <= limit for more, limit in ties):
            return schedule, scale
    return None


def _lifted(spec: Complex, choices: Choices) -> Scaled:
    """The schedule of the worst input, whose every pass fills the word, and the way to undo it."""
    schedule, margin = _unlifted(spec, choices)
    # A frame that no pass can lift must be as accurate as it would be with a fixed shift.
    while spec.internal_width is None and choices.internal_width < MOST_WIDTH:
        if schedule.noise + schedule.ties(spec.shift) <= _UNLIFTED * 4.0**spec.shift:
            break
        choices = replace(choices, internal_width=choices.internal_width + 1)
        schedule, margin = _unlifted(spec, choices)
    word, out_width = choices.internal_width, choices.out_width
    lifts = tuple(map(_dropped, schedule.stages))
    scale, limits = schedule.load.drop - spec.fraction + sum(lifts), []
    # Parts within these limits are within the radius that the schedule expects of that pass.
    limit = margin * Fraction(2) ** (spec.width - 1 - schedule.load.drop)
    for stage, lift in zip(schedule.stages, lifts, strict=True):
        low = max(0, floor(limit).bit_length() - LIMIT_BITS)
        limits.append(floor(limit) >> low << low)
        limit *= Fraction(stage.radix) / Fraction(2) ** lift
    # A frame that is doubled in every pass needs this drop to reach an exponent of 0.
    weakest = spec.fraction - schedule.load.drop
    least = max(-scale, min(word - out_width - MOST_HEADROOM, max(0, weakest)))
    radius = schedule.radius * 2.0**schedule.output.drop
    drops = range(least, max(_enough(out_width, radius, least), weakest) + 1)
    scaling = Scaling(word, out_width, scale, drops, "block", Lifting(lifts, tuple(limits)))
    # Only a frame that was doubled can use the margin, and its exponent is the less for that.
    most = _enough(out_width, radius - sqrt(2) * limit * (1 - 1 / margin), least)
    return Scaled(replace(choices, shift=scale + most), schedule, Rounding(0, word), scaling)


def _unlifted(spec: Complex, choices: Choices) -> tuple[Schedule, Fraction]:
    """The schedule of a frame that fills the word in every pass, and the margin that it has."""
    word = choices.internal_width
    narrow = doublings(spec) and min(word, choices.twiddle_width) < EVEN_WIDTH
    margin, finest = (
        Fraction(1) if narrow else MARGIN,
        replace(choices, shift=-word - spec.fraction),
    )
    return Schedule(spec, finest, allowance=0, margin=float(margin)), margin


def _dropped(stage: Stage) -> int:
    """The bits by which a stage's unit grows."""
    return sum(
        step.rounding.drop - (0 if isinstance(step, Round) else step.fraction)
        for step in stage.operations
    )


def _enough(width: int, radius: float, least: int) -> int:
    """The least drop at which every part within this radius fits."""
    return next(drop for drop in count(least) if floor(radius) <= fitting(width, drop).most)
