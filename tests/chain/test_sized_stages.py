"""Stages that are sized to the job: by the clock, and by the pace of a serial engine."""

import os
import random
from dataclasses import replace

import numpy as np
import pytest
from amaranth import ResetInserter, Signal
from amaranth.sim import Simulator

from parafft import Chain, Core, SpecError, StreamFormat
from parafft.boards.synth.devices import DEVICES
from parafft.boards.synth.flow import measure
from parafft.generators.chain.model import transform_rows
from parafft.generators.export.verilog import to_verilog
from parafft.generators.fft.arithmetic import rounded
from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.chain.difference_table import DifferenceTable
from parafft.hdl.chain.serial_products import Product, SerialProducts
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, SERIES7, SHALLOW
from parafft.sim.drivers.simulators import open_driver
from parafft.stages import (
    Accumulator,
    Decibels,
    Fft,
    FilterBank,
    Fir,
    Magnitude,
    Multiply,
    Overlap,
    OverlapAdd,
    Power,
    SynthesisBank,
    Window,
)
from tests.support.chains import exercise, noise
from tests.support.cores import spec_of
from tests.support.designs import drawn_chain, drawn_loads

LONG = int(os.environ.get("PARAFFT_SWEEP", "0"))
TARGETS = ["generic", "ecp5", "ice40", "xilinx"]


def check(chain, simulator, seed=0):
    with open_driver(chain, simulator) as driver:
        exercise(chain, driver, seed, drawn_loads(random.Random(seed), Core(chain).plan))


def short(chain):
    ports = chain.plan.ports
    return ports.needed(2) * ports.i.size <= 100 * ports.i.lanes


def drawn_clock(rng, target):
    return round((48 if target == "ice40" else 212) * 2 ** rng.uniform(-3, 0))


@pytest.mark.parametrize("seed", range(LONG or 6))
def test_at_a_drawn_clock_icarus_equals_the_model_which_is_that_of_any_clock(seed):
    rng = random.Random(seed)
    target = rng.choice(TARGETS)
    options = {"target": target, "mhz": drawn_clock(rng, target), "plain": False, "accept": short}
    check(
        chain := drawn_chain(rng, [4, 6, 8, 12, 16], rng.randint(4, 8), **options), "icarus", seed
    )
    x = noise(chain, chain.plan.ports.needed(2))
    both = (transform_rows(each.plan, x, {}).bins for each in (chain, replace(chain, mhz=None)))
    np.testing.assert_array_equal(*both)


def with_serial_engines(chain):
    """`None` if the chain has no transform, or one that the serial engine cannot do."""
    stages = [replace(s, engine="serial") if isinstance(s, Fft | Fir) else s for s in chain.stages]
    try:
        serial = replace(chain, stages=stages)
    except SpecError:
        return None
    return serial if serial.plan.beat_cycles > 1 else None


@pytest.mark.parametrize("seed", range(LONG or 4))
def test_around_a_serial_engine_drawn_stages_equal_the_model_in_icarus(seed):
    rng, chain = random.Random(seed), None
    target = rng.choice(TARGETS)
    options = {"target": target, "mhz": rng.choice([None, drawn_clock(rng, target)])}
    while not chain or len(chain.stages) < 2:
        drawn = drawn_chain(
            rng, [4, 8, 16], rng.randint(4, 16), plain=False, lanes=[1], accept=short, **options
        )
        chain = drawn and with_serial_engines(drawn)
    check(chain, "icarus", seed)


SERIAL = {"engine": "serial"}
SLOW_CHAINS = {
    "analyser": Chain(
        StreamFormat(real=True),
        Overlap(size=8, hop=4),
        Window(window="hann"),
        Fft(**SERIAL),
        Power(),
        Accumulator(frames=2),
        Decibels(),
        target="ice40",
        mhz=24,
    ),
    "saturating split": Chain(
        StreamFormat(real=True, size=16, width=10),
        Window(window="hamming"),
        Fft(**SERIAL, shift=1, out_width=10, index=True, min_size=8),
        Magnitude(),
    ),
    "peak hold": Chain(
        StreamFormat(size=4, width=12),
        Fft(**SERIAL),
        Power(),
        Accumulator(frames=3, mode="max"),
        target="xilinx",
    ),
    "real filter": Chain(
        StreamFormat(real=True, size=8, width=8),
        Fft(**SERIAL),
        Multiply(table=[1, 0.5j, -1, 0.3 + 0.2j, 0.7], runtime=True),
        Fft(**SERIAL, direction="inverse"),
        OverlapAdd(hop=3),
        target="ice40",
    ),
    "two engines": Chain(
        StreamFormat(size=8, width=4),
        Fft(**SERIAL, scaling="runtime"),
        Fft(**SERIAL),
        Window(window="blackman"),
    ),
    "filter banks": Chain(
        StreamFormat(width=6),
        FilterBank(size=4, taps=2, hop=2),
        Fft(**SERIAL),
        SynthesisBank(taps=2, hop=2),
        mhz=50,
    ),
}


@pytest.mark.parametrize("name", SLOW_CHAINS)
def test_slow_stages_equal_the_model_with_one_dsp_each_at_most(name):
    check(chain := SLOW_CHAINS[name], "amaranth")
    core = Core(chain)
    for stage, parts in zip(core.plan.stages, core.stage_parts, strict=True):
        inner = [each for part in parts for each in part.everything()]
        most = 2 if isinstance(stage, Fft) and stage.real else 1
        assert sum(isinstance(each, Multiplier) for each in inner) <= most


def simulate(part, bench):
    simulator = Simulator(part)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("seed", range(12))
def test_serial_products_are_exact_at_the_extremes_and_in_ties(seed):
    rng = random.Random(seed)
    widths, depths = (rng.randint(4, 49), rng.randint(4, 34)), rng.choice([DEEP, SHALLOW, SERIES7])
    sums = [[Product(rng.random() < 0.3) for _ in range(rng.randint(1, 3))] for _ in range(2)]
    drop = rng.randint(-2, sum(widths) - 4)
    rounding = Rounding(drop, sum(widths) + 2 - drop, rng.random() < 0.7)
    out_width = rounding.width - rng.choice([0, 3])
    part = SerialProducts(widths, sums, rounding, out_width=out_width, depths=depths)

    def operand(width):
        most = 1 << width - 1
        return rng.choice(
            [-most, most - 1, rng.randrange(-most, most), 1 << rng.randrange(width - 1)]
        )

    async def bench(ctx):
        for _ in range(12):
            terms = [[(operand(widths[0]), operand(widths[1])) for _ in each] for each in sums]
            flat, clipped = [pair for pairs in terms for pair in pairs], 0
            for cycle in range(part.latency):
                ctx.set(part.start, cycle == 0)
                for port, value in zip((part.a, part.b), flat[ctx.get(part.term)], strict=True):
                    ctx.set(port, value)
                clipped += ctx.get(part.clipped)
                await ctx.tick()
            totals = [
                sum(-a * b if p.subtracted else a * b for p, (a, b) in zip(*each, strict=True))
                for each in zip(sums, terms, strict=True)
            ]
            exact, limit = rounded(np.array(totals, object), rounding), 1 << out_width - 1
            assert ctx.get(part.done)
            await ctx.tick().repeat(rng.randint(1, 3))
            assert list(ctx.get(part.y)) == [min(max(x, -limit), limit - 1) for x in exact]
            assert clipped == sum(not -limit <= x < limit for x in exact)

    simulate(part, bench)


@pytest.mark.parametrize("doubled", [0, 1])
def test_a_smooth_table_takes_a_narrow_rom_and_comes_out_exactly(doubled):
    turns = np.pi * np.arange(1024) / 1024
    rows = np.rint(2**14 * np.column_stack([np.sin(turns), -np.cos(turns + 0.1)])).astype(int)
    table = DifferenceTable(rows, 16, [rows[::2]])
    restart = Signal()
    assert table.parts["rom"].data.shape().size == 2 * 3

    async def bench(ctx):
        ctx.set(table.doubled, doubled)
        ctx.set(restart, 1)
        await ctx.tick().repeat(4)
        ctx.set(restart, 0)
        await ctx.tick().repeat(2)
        own = (rows if doubled else rows[::2]).tolist()
        for row in own + own[:3]:
            assert list(ctx.get(table.words)) == row
            for step in (1, 0, 0):
                ctx.set(table.step, step)
                await ctx.tick()

    simulate(ResetInserter(restart)(table), bench)


LARGE_ANALYSER = "size=4096 real engine=serial window=hann output=db target=ice40 mhz=24"


def test_the_large_audio_analyser_leaves_room_on_an_up5k():
    core = Core(spec_of(LARGE_ANALYSER))
    assert core.cost.dsps <= 8 and core.cost.block_rams <= 20 and core.cost.sprams <= 3
    assert 24e6 / core.interval * 4096 > 4 * 48e3


@pytest.mark.slow
def test_its_cells_leave_half_of_the_device_to_a_source_and_a_link():
    spec, device = spec_of(LARGE_ANALYSER), DEVICES["ice40-up5k"]
    area = measure(to_verilog(spec), spec.name, device, seeds=0).area
    assert max(area.luts, area.flip_flops) <= device.capacity.luts // 2, area
    assert area.dsps <= 5 and area.block_rams <= 15 and area.sprams <= 2, area
