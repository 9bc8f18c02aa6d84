"""An address generator for frames whose size is set at run time."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.fabric.sizes import halvings, size_mask
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .address_generator import AddressGenerator, Traversal
from .bank_router import BankRouter


class SizedAddressGenerator(Part):
    """An `AddressGenerator` for so many binary `digits`, of which the highest may stay 0.

    It leaves out the passes along those. A traversal has two steps at least, and unless it is like
    the one before, its first step must come `LEAST_GAP` cycles after that one's last, or later.
    """

    LEAST_GAP = 6

    def __init__(
        self,
        digits: int,
        traversals: Sequence[Traversal],
        doublings: int,
        depths: Pipelining = DEEP,
    ) -> None:
        self._digits, self._traversals = digits, traversals
        self._passes = [n for n, each in enumerate(traversals) if each.along is not None]
        operands = 2 if self._passes else 1
        self._router = self.add("router", BankRouter(1 << digits - 1, 2, operands, depths))
        #: The cycles from a step to its position, and from there to its bank.
        self._to_position, self._to_bank = depths.logic, depths.relay
        self.skew_latency = self._to_position + self._to_bank
        self.latency = self.skew_latency + self._router.latency
        self.luts = 12 * digits
        coming = {"traversal": Out(range(len(traversals))), "last": Out(1), "fresh": Out(1)}
        places = {"skew": Out(1), "accesses": Out(self._router.y.shape())}
        super().__init__({"step": In(1), **coming, **places, **size_port(doublings)})

    def elaborate(self, platform: object) -> Module:
        m, router, top = self.module(), self._router, self._digits - 1
        alongs = [0 if t.along is None else 1 << top - t.along for t in self._traversals]
        backwards = self._setting(m, [traversal.backwards for traversal in self._traversals])
        along = Signal(self._digits)
        m.d.comb += along.eq(self._setting(m, alongs))
        count = self._count(m, alongs, backwards)
        self._advance(m)

        position = delay(m, Mux(backwards, count[::-1], count), self._to_position)
        step, along = (delay(m, value, self._to_position) for value in (self.step, along))
        m.d.comb += self.skew.eq(delay(m, position.xor(), self._to_bank))
        m.d.comb += [router.skew.eq(self.skew), self.accesses.eq(router.y)]
        operands = (position, step), (position | along, step & along.any())
        for x, (address, used) in zip(router.x, operands, strict=False):
            m.d.comb += x.address.eq(delay(m, address[:top], self._to_bank))
            m.d.comb += x.used.eq(delay(m, used, self._to_bank))
        return m

    def _count(self, m: Module, alongs: list[int], backwards: Value) -> Value:
        """The position, with its fastest digit lowest. The carry passes the digits that stay 0."""
        digits, held = self._digits, ~size_mask(self._digits, self.doubled)
        alongs = [
            1 << each.along if each.backwards and each.along is not None else along
            for each, along in zip(self._traversals, alongs, strict=True)
        ]
        skipped = Signal(digits, reset_less=True)
        m.d.sync += skipped.eq(self._setting(m, alongs) | Mux(backwards, held[::-1], held))
        slower = delay(m, (skipped | skipped + 1)[:digits])
        faster = self._setting(m, [max(0, along - 1) for along in alongs])
        count = Signal(digits)
        with m.If(self.step):
            m.d.sync += count.eq((count | skipped) + 1 & ~skipped)
            m.d.sync += self.last.eq((count | slower).all() & ~self.last)
        m.d.comb += self.fresh.eq(~(count & faster).any())
        return count

    def _advance(self, m: Module) -> None:
        traversal = self.traversal
        if self._passes:
            first, skipped = self._passes[0], halvings(m, self.doubled)
            with m.If(traversal == first):
                m.d.sync += traversal.eq(first + skipped)
        with m.If(self.step & self.last):
            m.d.sync += traversal.eq(Mux(traversal == len(self._traversals) - 1, 0, traversal + 1))

    def _setting(self, m: Module, values: Sequence[int]) -> Value:
        return delay(m, mux(self.traversal, [int(value) for value in values]))


def generator_for(
    passes: Passes, traversals: Sequence[Traversal], depths: Pipelining
) -> AddressGenerator | SizedAddressGenerator:
    """The address generator that makes these traversals of the frames of the `passes`."""
    if passes.doublings:
        return SizedAddressGenerator(len(passes.stages), traversals, passes.doublings, depths)
    return AddressGenerator(passes.radices, traversals, depths)
