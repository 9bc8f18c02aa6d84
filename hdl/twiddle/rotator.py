"""What all multipliers by a root of unity have in common."""

from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.sample import sample


class Rotator(Part):
    """`y = x · w · 2**fraction`, exact, `latency` cycles after `x`. `w` comes `lead` cycles early.

    The parts of the root `w` are rounded to `fraction` bits. How it is given depends on the kind.

    One that can be `open` says in `ends_open` whether it is.
    """

    lead = 1
    latency: int
    ends_open = False

    def __init__(self, width: int, fraction: int, coefficient: ShapeLike) -> None:
        self.width, self.fraction = width, fraction
        product = sample(width + fraction + 1)
        super().__init__({"x": In(sample(width)), "w": In(coefficient), "y": Out(product)})
