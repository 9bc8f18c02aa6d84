"""The kinds of storage that only `--optimize rams` has, and lanes that share block RAMs."""

import random

import pytest

from parafft.generators.core.cost import tally
from parafft.hdl.base.part import Part
from parafft.hdl.fabric.memory import Ram, Rom
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.vendor import costed_as
from tests.support.rack import Rack, area

from .test_memory import check, memories

# (width, depth): a word's rest in deep LUT RAM, stacks of wide blocks, and a mixture of shapes.
RAMS = [(38, 512), (19, 1100), (13, 4096), (18, 700)]
ROMS = [(8, 128), (10, 2100)]


def lanes():
    return Storage(6, 512, 3, write_lead=0, read_lead=0)


@pytest.mark.parametrize(
    ("target", "width", "depth", "usual", "fewest"),
    [
        ("ecp5", 38, 512, 2, 1),
        ("ecp5", 36, 1100, 4, 3),
        ("xilinx", 36, 4096, 9, 8),
        ("xilinx", 36, 128, 1, 0),
        ("ice40", 18, 700, 4, 4),
    ],
)
def test_words_are_cut_for_the_fewest_blocks(target, width, depth, usual, fewest):
    counts = [costed_as(target, each).block_rams(width, depth) for each in ("dsps", "rams")]
    assert counts == [usual, fewest]


@pytest.mark.parametrize(
    ("target", "family"),
    [("generic", None), ("ecp5", None), ("ecp5", "ecp5"), ("ice40", "ice40"), ("xilinx", None)],
)
def test_reads_in_icarus(target, family):
    parts = [*memories(RAMS, ROMS), lanes()]
    check(parts, simulator="icarus", target=target, family=family, optimize="rams")


@pytest.mark.parametrize("target", ["ecp5", "ice40", "xilinx"])
@pytest.mark.parametrize("latency", [1, 3])
def test_other_latencies_in_icarus(latency, target):
    rng, shapes = random.Random(1), [(9, 12), (38, 100), (19, 600)]
    rams = [Ram(width, depth, latency=latency) for width, depth in shapes]
    roms = [Rom(w, [rng.getrandbits(w) for _ in range(n)], latency=latency) for w, n in shapes]
    check([*rams, *roms], simulator="icarus", target=target)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["generic", "ecp5", "ice40", "xilinx"])
def test_block_rams_are_counted_without_synthesis(target):
    whole = Part({})
    for n, part in enumerate([*memories(RAMS, ROMS), lanes()]):
        whole.add(f"memory{n}", part)
    family = "ecp5" if target == "generic" else target
    found = area(Rack(list(whole.parts.values())), family, target, "rams")
    assert found.block_rams == tally(whole, target, "rams").block_rams


def test_narrow_lanes_share_a_block():
    assert [tally(lanes(), "ecp5", each).block_rams for each in ("luts", "rams")] == [3, 1]
