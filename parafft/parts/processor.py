"""One of a spec's processors, as a core of its own."""

from dataclasses import fields

import numpy as np
from amaranth import Fragment
from amaranth.lib import wiring
from numpy.typing import ArrayLike, NDArray

from parafft.generators.core.model import directions
from parafft.generators.fft import assembly
from parafft.generators.fft.arithmetic import apply
from parafft.generators.fft.plan import FftPlan
from parafft.generators.spec.description import make_plan, resolved
from parafft.generators.spec.spec import Spec
from parafft.generators.support.advice import flag
from parafft.generators.support.errors import InputError, SpecError
from parafft.hdl.base.part import Part
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.operations import digit_reversal
from parafft.hdl.ir.roots import Integers
from parafft.hdl.vendor import target_for

from .arguments import sample_parts

#: The options that processors and a combination carry out between them. Any other is refused, so
#: a new one cannot be ignored in silence.
CARRIED = frozenset(
    {"size", "processors", "engine", "radix", "butterfly", "bpes", "decimation", "lanes"}
    | {"width", "out_width", "shift", "internal_width", "twiddle_width"}
    | {"direction", "order", "target", "name", "split", "aresetn", "optimize"}
    | {"continuous", "mhz"}
)


class Processor(Part):
    """A pipelined or iterative processor, with its memories, address generators and coefficients.

    Processor `j` of `P` takes the samples `j`, `j + P` and so on of each frame, one a beat. Its
    stream `i` is that of a `Core` with one lane. `o` is for `Combination(spec).i[j]`: its payload
    is opaque, and holds within one spec and one release. `spec`, `latency` and `interval` are as a
    `Core` has them.
    """

    def __init__(self, spec: Spec) -> None:
        self._plan, ports = plan_for(spec)
        self.spec: Spec = resolved(spec)
        self._section = self.add("section", assembly.chip(self._plan, ports, cut=0))
        self.latency: int = self._section.latency
        self.interval: int = self._section.interval
        super().__init__(self._section.signature.members)

    def model(self, frames: ArrayLike, inverse: ArrayLike | None = None) -> Integers:
        """The `re` and `im` on `o`, shaped `(frames, beats, 2)`, for `Combination.model`.

        `frames` has this processor's samples, and `inverse` is as `transform` takes it.
        """
        plan = self._plan
        x = sample_parts("frames", frames, (plan.points,), self.spec.width)
        if x.ndim > 3:
            raise InputError(f"frames must be shaped (frames, {plan.points}), not {x.shape[1:]}.")
        x = np.ascontiguousarray(x.reshape(2, -1, plan.points).swapaxes(1, 2))
        swap = swapped(self.spec, inverse, x.shape[2])
        x = np.where(swap, x[::-1], x)
        stages = [stage.divided(plan.processors) for stage in plan.processor]
        for operation in (plan.load, *(step for stage in stages for step in stage.operations)):
            x = apply(operation, x) if x.size else x
        return np.where(swap, x[::-1], x)[:, np.tile(beat_positions(plan), plan.rounds)].T

    def elaborate(self, platform: object) -> Fragment:
        m = self.module()
        wiring.connect(m, wiring.flipped(self.i), self._section.i)
        wiring.connect(m, self._section.o, wiring.flipped(self.o))
        return Fragment.get(m, target_for(self.spec.target, self.spec.optimize))


def plan_for(spec: Spec) -> tuple[FftPlan, Ports]:
    """The transform of a spec that asks for nothing but what is `CARRIED`, and its streams."""
    if not isinstance(spec, Spec):
        raise SpecError(f"spec must be a parafft.Spec, not {spec!r}.")
    if spec.engine == "serial":
        raise SpecError(
            "A serial engine is a whole transform, with no combination. "
            "Use --engine iterative, or the whole core."
        )
    asked = [
        field.name
        for field in fields(spec)
        if field.name not in CARRIED and getattr(spec, field.name) != field.default
    ]
    if asked:
        # A resolved spec may spell out what an option comes to if nobody asks for it.
        plain = resolved(Spec(**{name: getattr(spec, name) for name in CARRIED}))
        asked = [name for name in asked if getattr(spec, name) != getattr(plain, name, None)]
    if asked:
        raise SpecError(
            f"A processor and a combination cannot carry {' or '.join(map(flag, asked))}. "
            "Drop that, or use the whole core."
        )
    whole = make_plan(spec)
    plan = whole.transforms[0].inner
    return plan, assembly.section_ports(plan, whole.ports.i.fields, whole.ports.o.fields)


def swapped(spec: Spec, inverse: ArrayLike | None, count: int) -> NDArray[np.bool_]:
    """For each of `count` frames, whether it gets the inverse."""
    if inverse is None:
        return np.full(count, spec.direction == "inverse")
    return directions(make_plan(spec).ports, inverse, count)


def beat_positions(plan: FftPlan) -> Integers:
    """For each beat of a processor's output, the position in its frame that the beat comes from."""
    digits = tuple(digit for stage in plan.processor for digit in stage.digits)
    bins = plan.beat_bins
    if plan.spec.engine == "iterative" and assembly.passes(plan).centered:
        bins = np.roll(bins, plan.points // 2)
    return digit_reversal(digits).argsort()[bins]
