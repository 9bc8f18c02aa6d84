"""SinglePortRam keeps its contract, and takes an iCE40's SPRAMs while they last."""

import random

import pytest

from parafft.generators.core.cost import tally
from parafft.hdl.base.part import Part
from parafft.hdl.fabric.single_port import SinglePortRam
from tests.support.rack import Rack, area, play

CYCLES = 300


def memories():
    """Block RAMs; an SPRAM and block RAMs; a stack of two; an SPRAM; with none left, blocks."""
    shapes = (16, 1024, 1), (18, 4096, 1), (9, 20000, 2), (7, 5000, 1), (10, 2048, 2)
    return [SinglePortRam(width, depth, latency=latency) for width, depth, latency in shapes]


def exercise(ram, rng):
    """A script, and the word that each cycle must read: None where it is undefined."""
    # Addresses one bit apart would meet if an address pin were lost.
    near = [0, ram.depth - 1, *(1 << bit for bit in range((ram.depth - 1).bit_length()))]
    addresses, enables = rng.choices(near, k=CYCLES), rng.choices([0, 0, 1], k=CYCLES)
    words, held, expected = [rng.getrandbits(len(ram.write_data)) for _ in enables], {}, []
    for address, enable, word in zip(addresses, enables, words, strict=True):
        expected.append(None if enable else held.get(address))
        if enable:
            held[address] = word
    return {"address": addresses, "write_enable": enables, "write_data": words}, expected


# With a family, the cells are Yosys's own models.
@pytest.mark.parametrize(
    ("simulator", "target", "family"),
    [
        ("amaranth", "generic", None),
        ("icarus", "ecp5", None),
        ("icarus", "ice40", None),
        ("icarus", "ice40", "ice40"),
    ],
)
def test_reads(simulator, target, family):
    rams, rng = memories(), random.Random(1)
    scripts, expected = zip(*(exercise(ram, rng) for ram in rams), strict=True)
    results = play(rams, scripts, simulator, target, family)
    for ram, words, result in zip(rams, expected, results, strict=True):
        pairs = zip(result["read_data"][ram.latency :], words, strict=False)
        got, wanted = zip(*(pair for pair in pairs if pair[1] is not None), strict=True)
        assert len(wanted) > CYCLES / 3
        assert got == wanted, ram.depth


def test_sprams_are_counted_without_synthesis():
    whole = Part({})
    for n, ram in enumerate(memories()):
        whole.add(f"ram{n}", ram)
    cost, found = tally(whole, "ice40"), area(Rack(memories()), "ice40")
    assert (cost.sprams, cost.block_rams) == (found.sprams, found.block_rams) == (4, 4 + 2 + 5)
    assert tally(whole, "ecp5").sprams == 0
