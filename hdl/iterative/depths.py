"""The registers of an iterative processor."""

from parafft.hdl.ir.pipelining import DEEP, Pipelining


def loop_depths(depths: Pipelining) -> Pipelining:
    """The depths of all but the twiddle multipliers.

    At a family's full clock rate they are the same on every family. A slower clock trims them.
    """
    return DEEP if depths.relay else depths
