"""Ram and Rom keep their contracts in every kind of storage, and Replica stays apart."""

import random

import pytest
from amaranth import Value

from parafft.hdl.fabric.fan_out import Replica
from parafft.hdl.fabric.memory import Ram, Rom
from parafft.hdl.vendor import target_for
from tests.support.rack import Rack, area, play

# (width, depth): a register, LUTs, a word in blocks and LUTs, each shape of block, and a stack.
SMALL = [(5, 1), (7, 2), (24, 12), (40, 100), (36, 512), (19, 1000)]
DEEP = [(10, 2048), (5, 3000), (3, 8192), (1, 16384), (2, 20000)]
# On the ECP5, what a block leaves of these words is in two banks of LUTs.
BANKED = [(46, 64), (45, 40), (45, 33)]
# Some of these leave part of a block empty, where Yosys has lost contents on the iCE40.
ROMS = [*SMALL, (11, 256), (3, 2048), (1, 5000)]
CYCLES = 400


def memories(rams, roms):
    rng = random.Random(2)
    contents = [(width, [rng.getrandbits(width) for _ in range(depth)]) for width, depth in roms]
    return [*(Ram(*shape) for shape in rams), *(Rom(*each) for each in contents)]


def exercise(memory, rng):
    """A script, and the word that each read must give: None where it is undefined."""
    # Addresses one bit apart would meet if an address pin were lost.
    near = [0, memory.depth - 1, *(1 << bit for bit in range((memory.depth - 1).bit_length()))]
    reads = rng.choices(near, k=CYCLES)
    if isinstance(memory, Rom):
        reads[::2] = rng.choices(range(memory.depth), k=CYCLES // 2)
        return {"address": reads}, [memory.contents[address] for address in reads]
    enables, writes = rng.choices([0, 1], k=CYCLES), rng.choices(near, k=CYCLES)
    words = [rng.getrandbits(len(Value.cast(memory.write_data))) for _ in reads]
    held, expected = {}, []
    for enable, write, word, read in zip(enables, writes, words, reads, strict=True):
        expected.append(None if enable and write == read else held.get(read))
        if enable:
            held[write] = word
    ports = "write_enable", "write_address", "write_data", "read_address"
    return dict(zip(ports, (enables, writes, words, reads), strict=True)), expected


def check(parts, **how):
    rng = random.Random(3)
    scripts, expected = zip(*(exercise(part, rng) for part in parts), strict=True)
    for part, words, result in zip(parts, expected, play(parts, scripts, **how), strict=True):
        (read,) = result.values()
        pairs = zip(read[part.latency :], words, strict=False)
        got, wanted = zip(*(pair for pair in pairs if pair[1] is not None), strict=True)
        assert len(wanted) > CYCLES / 3
        assert got == wanted, (type(part).__name__, part.depth)


def test_reads_in_amaranth():
    check(memories(SMALL, SMALL))


@pytest.mark.parametrize("target", ["generic", "ecp5", "ice40", "xilinx"])
@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_reads_on_each_target(simulator, target):
    check(memories(SMALL + BANKED + DEEP, ROMS), simulator=simulator, target=target)


def test_an_ecp5_rom_in_a_stack_of_blocks():
    check(memories([], DEEP[-1:]), simulator="verilator", target="ecp5")


# From the generic target Yosys wires the block RAMs itself, which checks our model of them.
@pytest.mark.parametrize(
    ("target", "family"), [("ecp5", "ecp5"), ("generic", "ecp5"), ("ice40", "ice40")]
)
def test_synthesis_keeps_the_words_in_icarus(target, family):
    check(memories(SMALL + BANKED + DEEP, ROMS), simulator="icarus", target=target, family=family)


@pytest.mark.parametrize("family", ["ecp5", "ice40"])
def test_block_rams_are_counted_without_synthesis(family):
    shapes, target = [(7, 2), (36, 64), (19, 1000)], target_for(family)
    counts = [target.block_rams(*shape, writable=ram) for shape in shapes for ram in (True, False)]
    assert area(Rack(memories(shapes, shapes)), family).block_rams == sum(counts) > 0


def test_a_replica_is_its_input_a_cycle_later():
    (result,) = play([Replica(4)], [{"i": [3, 9, 14, 0]}])
    assert result["o"][Replica.latency :] == [3, 9, 14]


class Twins(Rack):
    """Parts that all have the same input."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        m.d.comb += [part.i.eq(self.i) for part in self.parts]
        return m


@pytest.mark.parametrize("family", ["ecp5", "ice40"])
def test_synthesis_does_not_merge_replicas(family):
    assert area(Twins([Replica(2) for _ in range(3)]), family).flip_flops == 6
