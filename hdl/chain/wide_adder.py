"""A pipelined adder for sums that are too wide for one cycle, with a register on each carry."""

from amaranth import Cat, Const, Module, Value

from parafft.hdl.base.registers import delay
from parafft.hdl.ir.pipelining import Pipelining

#: The longest carry chain, in bits, that counts as one step of logic.
LONGEST_CARRY = 36


def adder_latency(width: int, depths: Pipelining) -> int:
    """The latency of `added` for a sum of `width` bits."""
    return -(-width // (LONGEST_CARRY * depths.steps))


def added(m: Module, a: Value, b: Value, width: int, depths: Pipelining) -> Value:
    """The low `width` bits of `a + b`, `adder_latency` cycles later. Each may be signed."""
    cycles = adder_latency(width, depths)
    bits, pieces, carry = -(-width // cycles), [], Const(0, 1)
    words = [_extended(word, cycles * bits) for word in (a, b)]
    for n in range(cycles):
        x, y = (delay(m, word[n * bits :][:bits], n) for word in words)
        # Appended below both operands, the carry-in needs no adder of its own.
        piece = delay(m, (Cat(carry, x) + Cat(carry, y))[1:])
        pieces.append(delay(m, piece[:bits], cycles - 1 - n))
        carry = piece[bits]
    return Cat(pieces)[:width]


def _extended(word: Value, width: int) -> Value:
    """`word` sign-extended, zero-extended or truncated to `width` bits."""
    fill = word[-1] if word.shape().signed else Const(0, 1)
    return Cat(word, fill.replicate(width))[:width]
