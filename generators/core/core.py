"""The FFT core as an Amaranth component."""

from functools import cached_property
from operator import attrgetter
from typing import Any

from amaranth import Fragment

from parafft.generators.chain.hardware import Joined
from parafft.generators.spec.description import Description, chain_of, make_plan, resolved
from parafft.hdl.vendor import Target, target_for

from .cost import Cost, tally
from .floorplan import pin_dsps


class Core(Joined):
    """The hardware of a `Spec` or a `Chain`, in the `sync` domain.

    Ports
    -----
    i, o
        Streams of `amaranth.lib.stream`. A payload has `samples`, an array with a word for each
        lane, and `last`. A complex word is a struct of `re` and `im`, a real one is signed, and a
        power unsigned. On a frame's last beat, `o` has `overflow` if a bin saturated, and
        `misframed` if `last` was misplaced. Each option that changes from frame to frame adds its
        fields, named as in `tuser`. Those of `i` count on a frame's first beat.
    config
        Only with settings that no frame can carry: a stream whose payload has them by name.
    table, table2, …
        Only with tables that can be loaded: a stream for each, with one coefficient in `samples`.

    Attributes
    ----------
    spec, chain
        What it was given, and the chain that this stands for, both with every choice made.
    latency, interval, exact_timing
        See `Joined`.
    bins, input_bins
        The number of the word on each beat (row) and lane (column) of the output and the input.

    Amaranth's simulator cannot run the cells of the targets `ecp5` and `ice40`.
    """

    def __init__(self, spec: Description) -> None:
        self.plan = plan = make_plan(spec)
        self.spec: Any = resolved(spec)
        self.chain, self.bins, self.input_bins = chain_of(spec), plan.bins, plan.input_bins
        super().__init__(plan)
        if spec.floorplan:
            widest = max(
                (each.inner for each in plan.transforms), key=attrgetter("processors"), default=None
            )
            pin_dsps(self, spec.floorplan, widest.levels if widest else (), self.cost.luts)

    @cached_property
    def cost(self) -> Cost:
        """What the core takes of its target, without synthesis."""
        return tally(self, self.spec.target, self.spec.optimize)

    def fresh_target(self) -> Target:
        """The target that maps this core, for one elaboration."""
        return target_for(self.spec.target, self.spec.optimize)

    def elaborate(self, platform: object) -> Fragment:
        # A simulator may bring a target of its own, which has no vendor's cells.
        target = platform if isinstance(platform, Target) else self.fresh_target()
        return Fragment.get(super().elaborate(target), target)
