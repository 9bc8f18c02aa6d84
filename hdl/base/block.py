"""The interface between the blocks of a pipeline.

There is no back-pressure inside a pipeline. Each beat is announced by an early valid: a valid bit
that runs some cycles ahead of its data, so that addresses and coefficients are ready when the data
arrives.
"""

from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from .part import Part


class Block(Part):
    """Base class of a pipeline stage that cannot be stalled.

    Parameters
    ----------
    i, o
        The shapes of an input beat and of an output beat.
    **ports
        Further members of the signature.

    Ports
    -----
    i_valid
        Early valid: high `lead` cycles before each beat.
    i, o
        The input and output beats.

    Attributes
    ----------
    lead
        The cycles from `i_valid` to its beat on `i`.
    latency
        The cycles from `i` to `o`.
    """

    lead: int = 0
    latency: int = 0

    def __init__(self, i: ShapeLike, o: ShapeLike, **ports: object) -> None:
        super().__init__({"i_valid": In(1), "i": In(i), "o": Out(o), **ports})


class Buffer(Block):
    """Base class of a pipeline stage that stores beats, and so generates a new early valid.

    A buffer outputs at most one beat for each beat that it receives. While it has credit, it may
    also drain without further input. The parameters and the other ports are those of `Block`.

    Ports
    -----
    o_valid
        Early valid: high `o_lead` cycles before each beat on `o`.
    o_credit
        High while the components downstream can accept more beats: the inverse of almost-full.

    Attributes
    ----------
    o_lead
        The cycles from `o_valid` to its beat on `o`.
    latency
        The cycles from `i` to `o`, when a beat arrives in every cycle.
    hold
        How many cycles of `latency` a beat spends in storage, waiting for later beats.
    to_credit
        The registers between `o_credit` and the logic that it stops.
    """

    o_lead: int
    hold: int
    to_credit: int = 0

    def __init__(self, i: ShapeLike, o: ShapeLike, **ports: object) -> None:
        super().__init__(i, o, o_valid=Out(1), o_credit=In(1), **ports)

    @property
    def in_flight(self) -> int:
        """The most `o_valid` pulses that can follow once `i_valid` and `o_credit` are both low."""
        return self.lead + self.latency - self.hold - self.o_lead + self.to_credit
