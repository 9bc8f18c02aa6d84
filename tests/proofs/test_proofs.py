"""Formal proofs of the control logic. Each also reaches its covers. See docs/proofs.md."""

from functools import partial

import pytest

from parafft.hdl.base.sample import samples
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.frame.order import Order
from parafft.hdl.iterative.processor import IterativeProcessor
from parafft.hdl.pipelined.bpe_stage import BpeStage
from parafft.hdl.pipelined.delay_commutator import DelayCommutator
from parafft.hdl.pipelined.delay_feedback import DelayFeedback
from parafft.hdl.pipelined.feed_forward import FeedForward
from parafft.hdl.reorder.output_memory import OutputMemory
from parafft.hdl.stream import output_queue
from parafft.hdl.stream.output_port import OutputPort
from parafft.hdl.stream.output_queue import OutputQueue
from parafft.hdl.stream.section import Section
from parafft.hdl.vendor import target_for

from . import benches
from .bench import Bench
from .benches import core, part
from .output_queue import queue_bench
from .solvers import missed_covers, possible_faults


def prove(make_bench):
    assert possible_faults(make_bench()) == []
    assert missed_covers(make_bench()) == []


def quick(**options):
    return pytest.param(options, id=",".join(f"{k}={v}" for k, v in options.items()))


def slow(**options):
    return pytest.param(options, id=quick(**options).id, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        quick(size=16),
        slow(size=16, engine="iterative", processors=2),
        slow(size=16, processors="2x2", split=True),
    ],
)
def test_a_stall_stops_every_source_in_time(options):
    prove(lambda: benches.back_pressure(core(**options)))


@pytest.mark.parametrize("options", [slow(size=2), slow(size=2, engine="iterative")])
def test_a_core_gives_each_beat_once_and_never_hangs(options):
    prove(lambda: benches.whole_core(core(**options)))


@pytest.mark.parametrize("target", ["generic", pytest.param("ice40", marks=pytest.mark.slow)])
def test_the_queue_holds_still_and_keeps_beats_in_order(target):
    options = {"size": 16, "processors": 2, "width": 16}
    prove(lambda: queue_bench(part(OutputQueue, **options), target_for(target)))


def test_so_does_a_queue_with_the_readers_of_the_widest_cores(monkeypatch):
    queue = partial(part, OutputQueue, size=16, processors=2, width=8)
    with_pointers = queue().luts
    monkeypatch.setattr(output_queue, "MOST_LANE_POINTERS", 1)
    assert queue().luts > with_pointers
    prove(lambda: queue_bench(queue(), target_for("generic")))


def test_so_does_a_queue_of_one_lane_which_has_one_pointer():
    options = {"size": 16, "width": 8, "tag_width": 2}
    prove(lambda: queue_bench(part(OutputQueue, **options), target_for("generic")))


@pytest.mark.parametrize(
    "options",
    [quick(size=16), slow(size=12, engine="iterative"), slow(size=16, processors=2, tag_width=2)],
)
def test_the_output_port_marks_last_beats_and_overruns_nothing(options):
    prove(lambda: benches.output_port(part(OutputPort, **options)))


@pytest.mark.parametrize(
    "options",
    [
        slow(size=4, engine="iterative"),
        slow(size=4),
        slow(size=6),
    ],
)
def test_the_output_memory_takes_its_slack(options):
    prove(lambda: benches.elastic_output_memory(part(Section, **options)))


@pytest.mark.parametrize(
    "options",
    [
        quick(digits=(2, 2, 2), lanes=2),
        quick(digits=(3, 2), lanes=2),
        slow(digits=(2, 2, 2, 2), lanes=4),
        slow(digits=(2, 2, 2, 2), lanes=8),
        slow(digits=(2, 2, 2), lanes=1, offset=4),
    ],
)
def test_the_least_output_memory_makes_room_in_time(options):
    beat = samples(4, options["lanes"])
    prove(lambda: benches.output_memory(OutputMemory(beat, Order(**options))))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (DelayFeedback, {"size": 16}),
        (BpeStage, {"size": 16, "butterfly": "bpe", "radix": 4}),
        (DelayCommutator, {"size": 24, "radix": "3,2,2,2"}),
        pytest.param(DelayFeedback, {"size": 128, "processors": 2}, marks=pytest.mark.slow),
        pytest.param(BpeStage, {"size": 9, "butterfly": "bpe"}, marks=pytest.mark.slow),
    ],
)
def test_a_stage_keeps_every_word_until_it_is_used(kind, options):
    prove(lambda: benches.stage(part(kind, **options)))


@pytest.mark.parametrize(
    ("kind", "dft"),
    [
        (FeedForward, benches.radix_2(2)),
        pytest.param(FeedForward, benches.radix_2(1), marks=pytest.mark.slow),
        pytest.param(FeedForward, benches.radix_2(3), marks=pytest.mark.slow),
        pytest.param(
            DelayFeedback, benches.radix_2(4, feedback=True, crossed=True), marks=pytest.mark.slow
        ),
    ],
)
def test_a_stage_of_registers_joins_the_right_operands(kind, dft):
    prove(lambda: benches.register_stage(kind, dft))


@pytest.mark.parametrize(
    "options",
    [
        quick(size=16, radix=4),
        slow(size=16, radix=2, processors=2, decimation="dit"),
        slow(size=12, radix="3,4"),
        slow(size=16, radix=4, butterfly="bpe", bpes=2),
    ],
)
def test_an_iterative_processor_has_no_bank_conflict(options):
    processor = partial(part, IterativeProcessor, engine="iterative", **options)
    prove(lambda: benches.iterative_processor(processor()))


def counter_bench(depth=None):
    bench = Bench(counter := Counter(5))
    counter.latency, bench.depth = 0, depth
    bench.drive(counter.step, bench.free())
    for value in (7, 4, 6):
        bench.never(f"counts to {value}", counter.digits[0] == value)
        bench.sometimes(f"counts to {value}", counter.digits[0] == value)
    bench.never("holds always", counter.last | ~counter.last)
    return bench


def test_the_solvers_tell_what_can_happen_from_what_cannot():
    assert possible_faults(counter_bench()) == ["counts to 4", "holds always"]
    assert possible_faults(counter_bench(depth=6), "counts to 4") == ["counts to 4"]
    assert missed_covers(counter_bench()) == ["counts to 7", "counts to 6"]
