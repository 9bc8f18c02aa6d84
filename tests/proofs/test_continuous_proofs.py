"""The proofs of the iterative engine with `--continuous`."""

from functools import partial

import pytest

from parafft.hdl.ir.passes import Passes
from parafft.hdl.iterative.continuous import ContinuousProcessor

from . import benches
from .benches import core, part
from .solvers import possible_faults
from .test_proofs import prove, quick, slow

CONTINUOUS = {"engine": "iterative", "continuous": True}


@pytest.mark.parametrize(
    "options",
    [
        quick(size=4),
        slow(size=6, radix="3,2", decimation="dit"),
        slow(size=8, processors=2, mhz=60),
    ],
)
def test_no_memory_is_overrun_or_read_too_soon(options):
    processor = partial(part, ContinuousProcessor, **CONTINUOUS, **options)
    prove(lambda: benches.continuous_processor(processor()))


@pytest.mark.slow
def test_a_stall_stops_the_unloading_in_time():
    prove(lambda: benches.back_pressure(core(size=4, **CONTINUOUS)))


@pytest.mark.slow
def test_a_core_gives_each_beat_once_and_never_hangs():
    prove(lambda: benches.whole_core(core(size=2, **CONTINUOUS)))


def test_a_pass_that_starts_one_cycle_sooner_is_found_out(monkeypatch):
    head_start = Passes.head_start
    monkeypatch.setattr(Passes, "head_start", lambda passes, s: head_start(passes, s) - 1)
    bench = benches.continuous_processor(part(ContinuousProcessor, size=4, **CONTINUOUS))
    assert possible_faults(bench, "banks: collision") == ["banks: collision"]
