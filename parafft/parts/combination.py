"""All that lies behind a spec's processors, as a core of its own."""

from collections.abc import Sequence

import numpy as np
from amaranth import Fragment
from amaranth.lib import wiring
from numpy.typing import ArrayLike

from parafft.generators.chain.model import Spectra
from parafft.generators.fft import assembly
from parafft.generators.fft.arithmetic import Parts, apply
from parafft.generators.fft.model import finished
from parafft.generators.spec.description import resolved
from parafft.generators.spec.spec import Spec
from parafft.generators.stream.frames import words_of
from parafft.generators.support.errors import InputError
from parafft.hdl.base.part import Part
from parafft.hdl.base.streams import stream_of
from parafft.hdl.ir.roots import Integers
from parafft.hdl.stream.collector import Collector
from parafft.hdl.vendor import target_for

from .processor import beat_positions, plan_for, swapped


class Combination(Part):
    """Every level of combination, the rounding and the sorting.

    `i[j]` takes the stream of processor `j`. A beat is taken from all at once, when all have one.
    `o` and `bins` are those of `Core(spec)`, and a frame is `misframed` if any processor's was.
    `latency` counts the cycles from the first beats taken to the first offered, with no pauses.
    """

    def __init__(self, spec: Spec) -> None:
        plan, ports = plan_for(spec)
        self._plan = plan
        self.spec: Spec = resolved(spec)
        self.bins: Integers = plan.bins
        self._link = assembly.chip_ports(plan, ports, cut=0).o
        section = assembly.top(plan, ports, cut=0)
        collector = Collector(stream_of(self._link), plan.processors, section)
        self._collector = self.add("collector", collector)
        self.latency: int = collector.latency
        super().__init__(collector.signature.members)

    def model(self, partials: Sequence[ArrayLike], inverse: ArrayLike | None = None) -> Spectra:
        """What `transform` gives, from each processor's `model` and the same `inverse`."""
        plan, given = self._plan, self._checked(partials)
        x: Parts = np.empty((2, plan.points, plan.processors, given.shape[1]), np.int64)
        x[:, beat_positions(plan)] = given[:, :, : plan.points].transpose(3, 2, 0, 1)
        x = x.reshape(2, self.spec.size, given.shape[1])
        swap = swapped(self.spec, inverse, given.shape[1])
        x = np.where(swap, x[::-1], x)
        for operation in (*(step for each in plan.levels for step in each.operations), plan.output):
            x = apply(operation, x) if x.size else x
        parts, overflow = finished(plan, np.where(swap, x[::-1], x))
        scale = 2.0**plan.shift / np.where(swap, self.spec.size, 1)
        return Spectra(words_of(parts), overflow, np.full(len(swap), plan.shift), scale)

    def elaborate(self, platform: object) -> Fragment:
        m = self.module()
        for i, inner in zip(self.i, self._collector.i, strict=True):
            wiring.connect(m, wiring.flipped(i), inner)
        wiring.connect(m, self._collector.o, wiring.flipped(self.o))
        return Fragment.get(m, target_for(self.spec.target, self.spec.optimize))

    def _checked(self, partials: Sequence[ArrayLike]) -> Integers:
        plan, (least, most) = self._plan, self._link.limits
        wrong = InputError(
            f"partials must be what Processor.model gives for this spec, {plan.processors} times."
        )
        try:
            given = np.asarray(partials)
        except ValueError:
            raise wrong from None
        shaped = (given.shape[:1], given.shape[2:]) == ((plan.processors,), (plan.beats, 2))
        if not shaped or given.dtype.kind != "i" or ((given < least) | (given > most)).any():
            raise wrong
        return given
