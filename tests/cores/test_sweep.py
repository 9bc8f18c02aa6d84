"""Cores drawn from every option of the spec. PARAFFT_SWEEP=540 draws so many for the hardware."""

import os
import random
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from hypothesis import strategies as st

from parafft import Core, Spec, SpecError
from parafft.generators.chain import accuracy
from parafft.generators.chain.options import PORT_CHOICES, SOURCE_CHOICES
from parafft.generators.fft.factors import primes
from parafft.generators.fft.options import LARGEST_PRIME
from parafft.generators.spec.description import make_plan, resolved
from parafft.generators.spec.options import CHOICES
from parafft.sim.drivers.simulators import open_driver
from tests.support.accuracy import misses
from tests.support.cores import exercise, loss, spec_of

LONG = int(os.environ.get("PARAFFT_SWEEP", "0"))
SHARES = 2
#: These keep their defaults more often, so that plain cores are drawn too.
BY_THE_FRAME = ("scaling", "prefix", "input_order")
#: These only add adapters around a core, and tests/systems has them.
AROUND = PORT_CHOICES | SOURCE_CHOICES


def sweep(examples):
    return settings(
        max_examples=examples,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )


def divisors(number, most):
    return [n for n in range(1, min(number, most) + 1) if number % n == 0]


@st.composite
def specs(draw, largest, processors, default_widths=False):
    """A spec within the manual's limits. A seed makes the choices, so that they spread evenly."""
    rng = draw(st.randoms(use_true_random=True))
    options = {name: rng.choice(words) for name, words in CHOICES.items() if name not in AROUND}
    options |= {name: CHOICES[name][0] for name in BY_THE_FRAME if rng.random() < 0.4}
    options |= {"output": "complex", "phase": "continuous"}
    serial, pipelined = options["engine"] == "serial", options["engine"] == "pipelined"
    if serial:
        options["butterfly"] = "factored"
    smooth = LARGEST_PRIME[options["engine"]]
    sizes = [n for n in range(2, largest + 1) if primes(n)[-1] <= smooth]
    weights = [8 ** (primes(n)[-1] == 2) / n**0.5 / primes(n)[-1] for n in sizes]
    (size,) = rng.choices(sizes, weights)
    levels, points = [], size
    least_points = 1 if pipelined else 2
    fanout = 16 if options["butterfly"] == "bpe" else processors
    while not serial and rng.random() < 0.6:
        most = min(fanout, processors * points // size, points // least_points)
        levels.append(rng.choice(divisors(points, most)))
        points //= levels[-1]
    radices, left = [], points
    while left > 1:
        radices.append(rng.choice(divisors(left, 2 if serial else 16)[1:]))
        left //= radices[-1]
    optional = {
        "radix": radices or None,
        "width": rng.randint(4, 32),
        "out_width": rng.randint(4, 40),
        "shift": rng.randint(0, size.bit_length() + 2),
        "split": size > points,
        "index": True,
        "tag_width": rng.randint(1, 32),
        "continuous": not pipelined,
        # As many clocks from 10 to 50 MHz as from 50 to 250.
        "mhz": round(10 * 25 ** rng.random()),
    }
    if not default_widths:
        optional |= {"internal_width": rng.randint(6, 40), "twiddle_width": rng.randint(6, 34)}
    options |= {name: value for name, value in optional.items() if rng.random() < 0.35}
    if options["engine"] == "iterative":
        options["lanes"] = rng.choice(divisors(size // points, processors))
        if options["butterfly"] == "bpe" and rng.random() < 0.6:
            most = max(options.get("radix") or divisors(points, 16))
            options["bpes"] = rng.randint(1, min(4, most))
    if points == 1 and pipelined:
        options["prefix"] = "none"
    if options["scaling"] == "block":
        options.pop("shift", None)
    count = size // points
    if (
        (options["order"] == "centered" and size // 2 % count)
        or (options["input_order"] == "centered" and size % 2)
        or options.get("split")
        or 1 < options.get("lanes", 1) < count
    ):
        options["input_order"] = "natural"
    least = count * (max(2, count) if pipelined else 4)
    if primes(size)[-1] == 2 and least < size and rng.random() < 0.4:
        options["min_size"] = rng.choice([n for n in divisors(size // 2, size) if n >= least])
        options |= {"butterfly": "factored", "bpes": None, "split": False}
        if not pipelined:
            options |= {"radix": 2, "lanes": 1}
    if "shift" in options:
        most = options.get("width", 16) + (size - 1).bit_length() - 1
        options["shift"] = min(options["shift"], most)
    try:
        return resolved(Spec(size=size, processors=levels or 1, **options))
    except SpecError as error:
        # The limits that are not drawn within. It takes many BPEs, or very narrow words.
        assume(size // points < 4 or "BPE inputs to multiply" not in str(error))
        assume("a pass that --min-size leaves out" not in str(error))
        raise


@pytest.mark.parametrize(
    ("simulator", "share"), [("amaranth", n) for n in range(SHARES)] + [("icarus", SHARES)]
)
def test_hardware_equals_the_model(simulator, share):
    seen = set()

    @seed(share)
    @sweep(-(-LONG // (SHARES + 1)) or 10)
    @given(specs(largest=64, processors=6))
    def check(spec):
        assume(spec not in seen and Core(spec).cost.luts < 3000)
        with open_driver(spec, simulator) as driver:
            exercise(spec, driver, seed=len(seen) + 1)
        seen.add(spec)  # Only now, since Hypothesis runs a core that fails once more to report it.

    check()
    print(len(seen), "distinct cores")


@seed(0)
@sweep(10 * LONG or 400)
@given(specs(largest=4096, processors=64, default_widths=True))
def test_the_model_is_within_1_db_of_the_rounding_limit(spec):
    assert loss(spec) < 1
    assert resolved(spec) == spec


def spec_with_a_chain(seed):
    """Any options of the chain and of the frames, with the inner widths left to parafft."""
    rng = random.Random(seed)
    choices = {
        "real": [True],
        "window": ["hann", "hamming", "blackman", "blackmanharris", "flattop", "kaiser:7"],
        "scaling": ["runtime", "block"],
        "engine": ["iterative", "serial"],
        "processors": [2, 3, 4, 8],
        "width": range(6, 25),
        "out_width": range(8, 29),
    }
    rare = {
        "taps": [1, 2, 3, 4, 8],
        "direction": ["inverse"],
        "shift": range(10),
        "min_size": [8, 16, 64],
        "order": ["centered", "native"],
        "input_order": ["native", "centered"],
        "optimize": ["luts"],
        "butterfly": ["bpe"],
        "decimation": ["dit"],
    }
    while True:
        options = {"size": rng.choice([16, 24, 32, 60, 64, 128, 200, 256, 512, 1024, 1536, 2048])}
        for share, table in ((0.45, choices), (0.2, rare)):
            options |= {name: rng.choice(v) for name, v in table.items() if rng.random() < share}
        # Behind an inverse, a hop adds frames, which tests/chain/test_jobs.py has.
        if rng.random() < 0.15 and ("direction" not in options or "taps" in options):
            options["hop"] = options["size"] // 2
        if options.get("scaling") == "block":
            options.pop("shift", None)
        with suppress(SpecError):
            return Spec(**options)


@pytest.mark.parametrize("seed", range(2 * LONG or 60))
def test_any_chain_keeps_its_bounds_on_weak_signals_and_tones_too(seed):
    assert not misses(spec_with_a_chain(seed), seed)


@seed(0)
@sweep(LONG or 100)
@given(specs(largest=1024, processors=16))
def test_the_datasheets_loss_is_within_1_db_of_the_models(spec):
    stated = accuracy.trial(make_plan(spec))
    measured = loss(spec, level=stated.level, at_exponent=spec.scaling == "block")
    if stated.loss is None:  # The exact bins are whole, so any error at all is a loss without end.
        assert measured > 60
    else:
        assert stated.loss == pytest.approx(max(0, measured), abs=1)


@seed(0)
@sweep(LONG or 60)
@given(specs(largest=64, processors=6))
def test_a_spec_within_the_limits_builds(spec):
    assert sorted(Core(spec).bins.ravel()) == list(range(spec.size))


@pytest.mark.parametrize(
    ("size", "engine"),
    [
        (size, engine)
        for size in [2**n for n in range(1, 17)] + [12, 60, 1200, 1536]
        for engine in CHOICES["engine"]
        if primes(size)[-1] <= LARGEST_PRIME[engine]
    ],
)
def test_every_size_agrees_with_numpy(size, engine):
    for processors in divisors(size // 2, 1 if engine == "serial" else 64)[:: 1 + (size > 4096)]:
        assert loss(spec_of(f"size={size} processors={processors} engine={engine}")) < 1


def test_wide_block_scaled_noise_leaves_room_for_the_coefficients():
    spec = Spec(size=1536, processors=8, width=20, scaling="block", window="blackman")
    assert not misses(spec)
