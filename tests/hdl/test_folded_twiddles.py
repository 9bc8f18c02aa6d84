"""Folded tables give every root exactly, at each depth of pipelining and on each target."""

import random
from dataclasses import replace

import numpy as np
import pytest

from parafft.hdl.base.sample import packed
from parafft.hdl.ir.operations import Twiddle
from parafft.hdl.ir.pipelining import DEEP, SHALLOW
from parafft.hdl.ir.roots import RootSet, roots
from parafft.hdl.twiddle.coefficient_memory import CoefficientMemory
from parafft.hdl.twiddle.folded_twiddles import FoldedTwiddles
from parafft.hdl.twiddle.folding import useful_mirrors
from parafft.hdl.twiddle.ramps import ramps_of
from parafft.hdl.twiddle.twiddle_generator import TwiddleGenerator
from tests.support.rack import play

FRACTION = 14
SLOW = replace(DEEP, logic=0, ram=1, steps=2)
TWIDDLES = [
    # Radix 2² in frequency, with the offsets of a delay feedback, and in time.
    Twiddle(256, (2, 2, 64), 1, (1, 2, 0), (0, 0, 1), (128, 64, 0)),
    Twiddle(64, (2, 2, 2, 2, 2, 2), 2, (1, 2, 4, 8, 0, 0), (0, 0, 0, 0, 2, 1), (0,) * 6),
    # One lane of four, and a combination's lane, whose bins come with their bits reversed.
    Twiddle(256, (4, 16), 1, (1, 0), (0, 4), (0, 0), (0, 3)),
    Twiddle(128, (2,) * 5, 1, (1, 2, 4, 8, 16), (0,) * 5, (0,) * 5, (0, 3)),
    # Half a circle, and orders that allow three, two and one of the mirrors.
    Twiddle(64, (2, 32), 1, (1, 0), (0, 1), (0, 0)),
    *(Twiddle(5 * n, (5, n), 1, (1, 0), (0, 1), (0, 0)) for n in (24, 20, 18, 13)),
]
RUNS = [("amaranth", "generic"), ("icarus", "ecp5"), ("icarus", "ice40"), ("icarus", "xilinx")]


def words(order, exponents):
    parts = (part.tolist() for part in roots(order, exponents, FRACTION))
    return [packed(re, im, FRACTION + 2) for re, im in zip(*parts, strict=True)]


@pytest.mark.parametrize(("simulator", "target"), RUNS)
@pytest.mark.parametrize("depths", [DEEP, SLOW], ids=["deep", "slow"])
def test_folded_twiddles_follow_their_steps(depths, simulator, target):
    cases = [
        (twiddle, mirrors[:count])
        for twiddle in TWIDDLES
        for mirrors in [useful_mirrors(twiddle.root_set)]
        for count in range(1, len(mirrors) + 1)
    ]
    parts = [FoldedTwiddles(each, FRACTION, mirrors, depths=depths) for each, mirrors in cases]
    steps = [1] * 5 + random.Random(1).choices([0, 1, 1, 1], k=400)
    results = play(parts, [{"step": steps}] * len(parts), simulator, target)
    for (twiddle, mirrors), part, result in zip(cases, parts, results, strict=True):
        got = [w for w, step in zip(result["w"][part.latency :], steps, strict=False) if step]
        exponents = twiddle.exponents().repeat(twiddle.hold)
        assert part.latency == depths.ram and len(got) > len(exponents)
        assert got == words(twiddle.order, np.resize(exponents, len(got))), (twiddle, mirrors)


@pytest.mark.parametrize(("simulator", "target"), RUNS)
@pytest.mark.parametrize("depths", [DEEP, SHALLOW, SLOW], ids=["deep", "shallow", "slow"])
def test_a_coefficient_memory_at_each_depth(depths, simulator, target):
    sets = [RootSet(256, largest) for largest in (255, 128, 64, 63)]
    sets += [RootSet.any(order) for order in (120, 100, 130, 129)]
    parts = [CoefficientMemory(s, FRACTION, depths=replace(depths, few_rams=True)) for s in sets]
    scripts = [{"exponent": [n % (each.largest + 1) for n in range(270)]} for each in sets]
    results = play(parts, scripts, simulator, target)
    for root_set, part, script, result in zip(sets, parts, scripts, results, strict=True):
        expected = words(root_set.order, script["exponent"][: -part.latency])
        assert result["w"][part.latency :] == expected, root_set


def test_a_twiddle_with_no_cheap_ramps_is_computed():
    twiddle = Twiddle(1250, (5, 5, 5, 5, 2), 1, (1, 5, 25, 125, 0), (0, 0, 0, 0, 1), (0,) * 5)
    memory = TwiddleGenerator(twiddle, FRACTION, depths=SLOW)
    assert ramps_of(twiddle) is None
    (result,) = play([memory], [{"step": [1] * (1250 + memory.latency)}])
    assert result["w"][memory.latency :] == words(1250, twiddle.exponents())
