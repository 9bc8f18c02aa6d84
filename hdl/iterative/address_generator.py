"""The read or the write address generator of an iterative processor."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from operator import add

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part, wired
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.fabric.affine_counter import modular_sum
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.operations import strides
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .bank_router import BankRouter


@dataclass(frozen=True)
class Traversal:
    """A way through all positions, the last digit fastest or, `backwards`, the first.

    Each step visits the whole butterfly `along` one digit, or with None a single position.
    """

    along: int | None
    backwards: bool

    def leads(self, digit: int, count: int) -> bool:
        """Whether, of `count` digits, none counts faster than this one."""
        faster = range(digit) if self.backwards else range(digit + 1, count)
        return all(other == self.along for other in faster)


#: The order of the samples, and that of the bins.
LOAD, UNLOAD = Traversal(None, backwards=False), Traversal(None, backwards=True)


class AddressGenerator(Part):
    """Goes through `traversals` in turn, by `step`s, and says where each step's operands are.

    A position is in bank `Σ digits mod R`, with `R` the largest of `radices`, so a butterfly's
    operands are in different banks: operand `m` in bank `m + skew`. Its address is the position
    without one digit of radix `R`. `skew` follows a step by `skew_latency` cycles, and `accesses`,
    by bank, by `latency`. `traversal`, `digits`, `last` and `fresh` describe the coming step; it is
    `fresh` if all digits that count faster than the butterfly's are zero.
    """

    def __init__(
        self, radices: Sequence[int], traversals: Sequence[Traversal], depths: Pipelining = DEEP
    ) -> None:
        self._radices, self._traversals, banks = radices, traversals, max(radices)
        self._operands = [
            1 if traversal.along is None else radices[traversal.along] for traversal in traversals
        ]
        left_out = radices.index(banks)
        self._weights = list(strides((*radices[:left_out], 1, *radices[left_out + 1 :])))
        self._weights[left_out] = 0
        self._binary = is_power_of_two(prod(radices))
        self._digits = [self.add(f"digit{n}", Counter(radix)) for n, radix in enumerate(radices)]
        self._traversal = self.add("traversal", Counter(len(traversals)))
        operands = max(self._operands)
        self._router = self.add(
            "router", BankRouter(prod(radices) // banks, banks, operands, depths)
        )
        self._steps, levels = depths.steps, 1 + ceil_log2(len(radices))
        self.skew_latency = depths.relay if self._binary else -(-levels // depths.steps)
        self.latency = self.skew_latency + self._router.latency
        sums = 3 * len(radices) * (not self._binary)
        self.luts = 7 * len(radices) + self._router.x[0].shape().size * (operands + sums)
        coming = {"traversal": Out(range(len(traversals))), "last": Out(1), "fresh": Out(1)}
        places = {"skew": Out(range(banks)), "accesses": Out(self._router.y.shape())}
        digits = [Out(range(radix)) for radix in radices]
        super().__init__({"step": In(1), "digits": digits, **coming, **places})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        self._count_digits(m)
        self._count_steps(m)
        router, (base, skew) = self._router, self._first_operand(m)
        m.d.comb += [self.skew.eq(skew), router.skew.eq(skew), self.accesses.eq(router.y)]
        m.d.comb += self.traversal.eq(self._traversal.digits[0])
        m.d.comb += wired(self.digits, (counter.digits[0] for counter in self._digits))
        traversal, stepped = (
            delay(m, value, self.skew_latency) for value in (self.traversal, self.step)
        )
        weights = [
            0 if each.along is None else self._weights[each.along] for each in self._traversals
        ]
        for operand, x in enumerate(router.x):
            offset = mux(traversal, [operand * weight for weight in weights])
            address = base | offset if self._binary else base + offset
            used = stepped & mux(traversal, [int(operand < count) for count in self._operands])
            m.d.comb += [x.address.eq(address), x.used.eq(used)]
        return m

    def _first_operand(self, m: Module) -> tuple[Value, Value]:
        """Its address and its bank, `skew_latency` cycles after the step."""
        digits = [counter.digits[0] for counter in self._digits]
        if self._binary:
            kept = [digit for digit, weight in zip(digits, self._weights, strict=True) if weight]
            bank = Value.cast(sum(digits))[: len(self.skew)]
            return delay(m, Cat(kept[::-1]), self.skew_latency), delay(m, bank, self.skew_latency)
        terms = zip(digits, self._weights, self._radices, strict=True)
        offsets = [mux(d, [n * w for n in range(r)]) for d, w, r in terms]
        in_banks = partial(modular_sum, modulus=max(self._radices))
        return _tree(m, offsets, add, self._steps), _tree(m, digits, in_banks, self._steps)

    def _count_digits(self, m: Module) -> None:
        """The butterfly's digit stays zero, and lets the carry pass."""
        passed = []
        for counter, (skip, carry) in zip(self._digits, self._carries(m), strict=True):
            m.d.comb += counter.step.eq(self.step & carry & ~skip)
            passed.append(carry & skip)
        wrapped = Signal(1 + len(passed), init=1)
        with m.If(self.step):
            m.d.sync += wrapped.eq(Cat(self.last, *passed))
        m.d.comb += self.fresh.eq(wrapped.any())

    def _carries(self, m: Module) -> Iterator[tuple[Value, Value]]:
        """For each digit: is it the butterfly's, and does the coming step's carry reach it?

        The slower digits change only as the fastest wraps, and it cannot wrap twice in a row.
        So their share of the carry may be a cycle old, and comes from a register.
        """
        traversals, count = self._traversals, len(self._digits)
        skipped, full, nearly = [], [], []
        for n, (counter, radix) in enumerate(zip(self._digits, self._radices, strict=True)):
            skip = self._upcoming(m, [traversal.along == n for traversal in traversals])
            fastest = self._upcoming(m, [w.leads(n, count) and w.along != n for w in traversals])
            skipped.append(skip)
            full.append(counter.last | skip | fastest)
            nearly.append(fastest & (counter.digits[0] == radix - 2))
        wraps = Signal()
        with m.If(self.step):
            m.d.sync += wraps.eq(Cat(nearly).any())
        backwards = self._upcoming(m, [traversal.backwards for traversal in traversals])
        for n, skip in enumerate(skipped):
            slower = Mux(backwards, Cat(1, *full[:n]).all(), Cat(1, *full[n + 1 :]).all())
            leads = self._upcoming(m, [traversal.leads(n, count) for traversal in traversals])
            yield skip, leads | wraps & delay(m, slower)

    def _count_steps(self, m: Module) -> None:
        """The digits tell where a traversal ends too, but not early enough in the cycle."""
        lengths = [prod(self._radices) // count for count in self._operands]
        steps = Signal(range(max(lengths)))
        ends = [
            self._upcoming(m, [each == length for each in lengths]) & (steps == length - 2)
            for length in sorted(set(lengths) - {1})
        ]
        single = mux(self.traversal, [int(length == 1) for length in (*lengths[1:], lengths[0])])
        last = Signal(init=lengths[0] == 1)
        with m.If(self.step):
            m.d.sync += [
                steps.eq(Mux(last, 0, steps + 1)),
                last.eq(Mux(last, single, Cat(ends).any())),
            ]
        m.d.comb += [self.last.eq(last), self._traversal.step.eq(self.step & last)]

    def _upcoming(self, m: Module, flags: list[bool]) -> Value:
        """This traversal's flag, from a register."""
        if len(set(flags)) == 1:
            return Const(flags[0])
        flag = Signal(init=flags[0])
        with m.If(self._traversal.step):
            m.d.sync += flag.eq(mux(self.traversal, [int(each) for each in (*flags[1:], flags[0])]))
        return flag


def _tree(
    m: Module, values: list[Value], join: Callable[[Value, Value], Value], steps: int
) -> Value:
    """All values joined in pairs. The values are a step, and so is each level.

    A register follows the last step, and others lie so many `steps` apart before it.
    """
    for left in reversed(range(1 + ceil_log2(len(values)))):
        values = [delay(m, value, left % steps == 0) for value in values]
        pairs = [join(a, b) for a, b in zip(values[::2], values[1::2], strict=False)]
        values = pairs + values[2 * len(pairs) :]
    return values[0]
