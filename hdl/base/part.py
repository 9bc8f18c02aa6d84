"""The base of every component."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar

from amaranth import Module, Value
from amaranth.lib import wiring

from .internals import mark_used
from .registers import kept_register

Child = TypeVar("Child", bound="Part")


def like(flow: wiring.Flow, ports: Iterable[Any]) -> list[wiring.Member]:
    """Members with the shapes of these ports."""
    return [flow(port.shape()) for port in ports]


def wired(targets: Iterable[Any], sources: Iterable[Any]) -> list[Any]:
    """The statements that assign each source to its target."""
    return [target.eq(source) for target, source in zip(targets, sources, strict=True)]


def size_port(doublings: int) -> dict[str, wiring.Member]:
    """The member `doubled`, for a part that follows so many doublings of the size, if any."""
    return {"doubled": wiring.In(doublings, init=2**doublings - 1)} if doublings else {}


class Part(wiring.Component):
    """A component that may be built only to read its `latency` and its cost, and never elaborated.

    It names its `parts` when it is built. `luts` is an estimate of what it takes besides them.

    Where frames set their size, bit `n` of the input `doubled` is high while they are the least
    size doubled more than `n` times. It changes only while a part is empty, and a reset follows. A
    part has that input if one of its own parts has, and hands it down through a register.
    """

    parts: dict[str, "Part"]
    luts: float = 0

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        part = super().__new__(cls)
        part.parts = {}
        mark_used(part)
        return part

    def __init__(self, members: Mapping[str, wiring.Member | list[wiring.Member]]) -> None:
        """A list is for ports of unequal shapes: `w` then lists the ports `w0`, `w1` and on."""
        rows = {name: row for name, row in members.items() if isinstance(row, list)}
        ports = {name: member for name, member in members.items() if name not in rows}
        ports |= {f"{name}{n}": each for name, row in rows.items() for n, each in enumerate(row)}
        if not any(_doublings(part, wiring.Out) for part in self.parts.values()):
            below = [_doublings(part) for part in self.parts.values()]
            own: Any = ports.get("doubled")
            if max(below, default=0) > (own.shape if own else 0):
                ports |= size_port(max(below))
        super().__init__(ports)
        for name, row in rows.items():
            setattr(self, name, [getattr(self, f"{name}{n}") for n in range(len(row))])

    def add(self, name: str, part: Child) -> Child:
        assert name not in self.parts
        self.parts[name] = part
        return part

    def module(self) -> Module:
        """A new module that holds the parts."""
        m = Module()
        for name, part in self.parts.items():
            m.submodules[name] = part
        if any(map(_doublings, self.parts.values())):
            self.hand_size_down(m, self.doubled)
        return m

    def hand_size_down(self, m: Module, doubled: Value) -> None:
        if parts := [part for part in self.parts.values() if _doublings(part)]:
            held = kept_register(m, doubled)
            m.d.comb += [part.doubled.eq(held) for part in parts]

    @property
    def size_depth(self) -> int:
        """The cycles until the last of its parts knows of a new size."""
        return max(
            (1 + part.size_depth for part in self.parts.values() if _doublings(part)), default=0
        )

    def everything(self) -> Iterator["Part"]:
        """This part and all below it."""
        yield self
        for part in self.parts.values():
            yield from part.everything()


def _doublings(part: Part, flow: wiring.Flow = wiring.In) -> int:
    members = part.signature.members
    return (
        int(members["doubled"].shape)
        if "doubled" in members and members["doubled"].flow == flow
        else 0
    )
