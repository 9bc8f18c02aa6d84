"""The chain that a `Spec` stands for."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from parafft.generators.chain.amd import for_schedule
from parafft.generators.chain.plan import Plan, plan_chain
from parafft.generators.fft.options import RESOLVED, FftSpec, bin_lanes, sample_lanes
from parafft.generators.stages.accumulator import Accumulator
from parafft.generators.stages.decibels import Decibels
from parafft.generators.stages.fft import Fft
from parafft.generators.stages.filter_bank import FilterBank
from parafft.generators.stages.magnitude import Magnitude
from parafft.generators.stages.overlap import Overlap
from parafft.generators.stages.overlap_add import OverlapAdd
from parafft.generators.stages.power import Power
from parafft.generators.stages.window import Window
from parafft.generators.stream import windows
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.stage import MAX_POWER_WIDTH, Stage
from parafft.generators.support.advice import Refusal

from . import defaults

if TYPE_CHECKING:
    from .spec import Spec

#: Before a sum or a logarithm, all roundings may leave so many times the noise that the input's
#: own would in complex samples. The mean power of noise of 4 LSB rms is then within 0.2 dB.
_WIDENED_NOISE = 3.5
#: The widest operand of a product that takes one DSP of 18 bits, with its low bits in LUTs.
_ONE_DSP = 22
#: In an inverse short-time transform, the fraction bits of the frames that are added.
_ADDED_FRACTION = 3


@lru_cache(maxsize=256)
def plan_spec(spec: Spec) -> Plan:
    """The plan of a settled spec. Raises `StageError`, and `SpecError` for a spec's own limits."""
    if isinstance(spec.window, tuple):  # Its length and its values, before any width follows them.
        windows.check_length(spec.window, spec.size)
    widths = defaults.widths(spec)
    if widths.out_width > (widest := defaults.widest_bins(spec)):
        cause = f"The power of these bins would have more than {MAX_POWER_WIDTH} bits."
        raise Refusal(cause, {"out_width": widest}, {"output": "db"})
    if spec.ports == "amd":

        def with_shift(shift: int) -> Plan:
            return _planned(spec, widths._replace(shift=shift), spec.internal_width)

        return for_schedule(spec, with_shift(widths.shift), spec.shift, with_shift)
    if not widths.widened or spec.internal_width:
        return _planned(spec, widths, spec.internal_width)
    # Widened bins are for a weak signal, which does not need the last 1 dB of them. That would take
    # inner words of two DSPs a product, where these mostly take one.
    usual = _planned(spec, widths, None)
    least = min(widths.out_width + 1, max(_ONE_DSP, widths.out_width - 1))
    for width in range(least, usual.transforms[0].inner.internal_width):
        plan = _planned(spec, widths, width)
        bins = _fft(plan).o.levels[0]
        if bins.added <= _WIDENED_NOISE * bins.floor * (2 if spec.real else 1):
            return plan
    return usual


def _fft(plan: Plan) -> Fft:
    return next(stage for stage in plan.stages if isinstance(stage, Fft))


def chosen_options(plan: Plan) -> dict[str, Any]:
    """The value that a spec's plan has for each option that the spec could leave open."""
    return {name: getattr(_fft(plan), name) for name in RESOLVED}


def _planned(spec: Spec, widths: defaults.Widths, internal_width: int | None) -> Plan:
    takes_bins = spec.real and spec.direction == "inverse"
    stream = StreamFormat(
        width=spec.width,
        real=spec.real and not takes_bins,
        lanes=bin_lanes(spec) if takes_bins else sample_lanes(spec),
        channels=spec.channels,
    )
    transform = replace(_transform(spec, widths), internal_width=internal_width)
    if defaults.resynthesizes(spec):
        stages = [transform, *_resynthesis(spec, widths), *_behind(spec)]
    else:
        stages = [*_before(spec, widths), transform, *_behind(spec)]
    return plan_chain(stream, stages, target=spec.target, optimize=spec.optimize, mhz=spec.mhz)


def _resynthesis(spec: Spec, widths: defaults.Widths) -> list[Stage]:
    """The products keep some fraction bits while they are added, and the sums then lose those."""
    bits: dict[str, Any] = {"fraction_bits": _ADDED_FRACTION, "twiddle_width": widths.twiddle_width}
    dual = Window(window=spec.window, dual=spec.hop, **bits)
    return [dual, OverlapAdd(hop=spec.hop, shift=_ADDED_FRACTION)]


def _before(spec: Spec, widths: defaults.Widths) -> list[Stage]:
    weights: dict[str, Any] = {
        "window": spec.window,
        "fraction_bits": widths.fraction_bits,
        "twiddle_width": widths.twiddle_width,
    }
    if spec.taps:
        bank = {name: getattr(spec, name) for name in ("size", "taps", "hop", "prototype", "phase")}
        return [FilterBank(**bank, **weights)]
    stages: list[Stage] = [Overlap(size=spec.size, hop=spec.hop)] if spec.hop else []
    return [*stages, Window(**weights)] if spec.window is not None else stages


def _transform(spec: Spec, widths: defaults.Widths) -> Fft:
    names = {field.name for field in fields(FftSpec)} - {"width", "target", "optimize", "mhz"}
    chosen: dict[str, Any] = {
        "lanes": sample_lanes(spec),
        "out_width": widths.out_width,
        "shift": spec.shift if spec.scaling == "block" else widths.shift,
        "fraction_bits": 0,
        "twiddle_width": widths.twiddle_width,
    }
    return Fft(**{name: getattr(spec, name) for name in names} | chosen)


def _behind(spec: Spec) -> list[Stage]:
    stages: list[Stage] = []
    if spec.output != "complex":
        stages.append(Magnitude() if spec.output == "magnitude" else Power())
    if (spec.accumulate or 1) > 1:
        stages.append(Accumulator(frames=spec.accumulate))
    if spec.output == "db":
        stages.append(Decibels())
    return stages
