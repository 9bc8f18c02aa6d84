"""Random-access and read-only memories."""

from collections.abc import Sequence

from amaranth import Module, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Member, Out

from parafft.hdl.base.part import Part
from parafft.hdl.ir.pipelining import DEEP
from parafft.hdl.vendor import Access, Column, Target, as_target


def ram_ports(shape: ShapeLike, depth: int) -> dict[str, Member]:
    """The signature of a memory with one write port and one read port."""
    return {
        "write_enable": In(1),
        "write_address": In(range(depth)),
        "write_data": In(shape),
        "read_address": In(range(depth)),
        "read_data": Out(shape),
    }


class Ram(Part):
    """`depth` words with one write port and one read port, which reads on every cycle.

    `read_data` follows `read_address` by `latency` cycles. A read sees the writes of earlier
    cycles and never later ones. It is undefined for a word that is written in the same cycle or
    was never written, and for an address past the end. Never write past the end. A `lean`
    one spares what its family has least of.
    """

    latency = DEEP.ram

    def __init__(
        self, shape: ShapeLike, depth: int, *, latency: int = DEEP.ram, lean: bool = False
    ) -> None:
        self.depth, self.latency, self.lean = depth, latency, lean
        super().__init__(ram_ports(shape, depth))

    def elaborate(self, platform: object) -> Module:
        whole = Access(
            self.depth,
            self.read_address,
            Value.cast(self.read_data),
            write=(self.write_enable, self.write_address, Value.cast(self.write_data)),
            latency=self.latency,
        )
        target = as_target(platform)
        return in_columns(target, whole, self.columns(target))

    def columns(self, target: Target) -> list[Column]:
        """Where its bits lie."""
        return target.columns(len(Value.cast(self.read_data)), self.depth, lean=self.lean)


class Rom(Part):
    """`data` is `contents[address]`, `latency` cycles later. `contents` are raw bit patterns."""

    latency = DEEP.ram

    def __init__(
        self,
        shape: ShapeLike,
        contents: Sequence[int],
        *,
        latency: int = DEEP.ram,
        lean: bool = False,
    ) -> None:
        self.latency, self.lean = latency, lean
        mask = (1 << Shape.cast(shape).width) - 1
        self.contents = [int(word) & mask for word in contents]
        self.depth = len(self.contents)
        super().__init__({"address": In(range(self.depth)), "data": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        target, word = as_target(platform), Value.cast(self.data)
        whole = Access(self.depth, self.address, word, contents=self.contents, latency=self.latency)
        return in_columns(target, whole, self.columns(target))

    def columns(self, target: Target) -> list[Column]:
        """Where its bits lie."""
        width = len(Value.cast(self.data))
        return target.columns(width, self.depth, writable=False, lean=self.lean)


def in_columns(target: Target, whole: Access, columns: Sequence[Column]) -> Module:
    """A memory as columns side by side, each in the kind of storage that the target chose."""
    m = Module()
    for column in columns:
        target.store(m, whole.bits(column.bits), column)
    return m
