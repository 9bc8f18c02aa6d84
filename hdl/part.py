"""The base of every component."""

from typing import Any, Self

from amaranth.lib import wiring


class Part(wiring.Component):
    """A component that may be built only to read its `latency`, and never be elaborated."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        part = super().__new__(cls)
        # Amaranth has no public switch for its unused-elaboratable warning but a comment in every
        # file that builds a part.
        part._MustUse__used = True
        return part
