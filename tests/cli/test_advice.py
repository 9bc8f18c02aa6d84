"""A refusal names its cause, and whatever it suggests is accepted as the command line spells it."""

import itertools
import pickle
import random
import re

import numpy as np
import pytest

from parafft import Spec, SpecError
from parafft.cli import main
from parafft.generators.spec import shorthand
from parafft.generators.spec.description import make_plan
from parafft.generators.spec.options import FLAGS
from parafft.generators.support.advice import spelled

from .commands import parse

#: For every option, values that suit some cores and values that suit none.
VALUES = {
    "size": [1, 2, 4, 7, 8, 12, 16, 16, 22, 24, 32, 32],
    "processors": [0, 2, 3, 4, 65, (2, 2)],
    "engine": ["iterative", "serial"],
    "continuous": [True],
    "radix": [1, 2, 4, 5, (4, 4)],
    "butterfly": ["bpe"],
    "bpes": [0, 1, 3],
    "decimation": ["dit"],
    "lanes": [1, 2, 3, 4],
    "width": [2, 4, 32],
    "out_width": [3, 6, 40],
    "shift": [-1, 0, 3, 40],
    "internal_width": [5, 8, 20],
    "twiddle_width": [5, 8, 20],
    "direction": ["inverse", "runtime"],
    "order": ["bit-reversed", "centered", "native"],
    "input_order": ["native", "centered"],
    "scaling": ["runtime", "block"],
    "prefix": ["remove", "insert"],
    "min_size": [1, 4, 6, 8],
    "tag_width": [3, 40],
    "window": ["hann", "han", "kaiser"],
    "hop": [3, 4, 64],
    "taps": [0, 2],
    "prototype": ["none"],
    "phase": ["frame"],
    "channels": [0, 2, 300],
    "output": ["magnitude", "power", "db"],
    "accumulate": [0, 2],
    "target": ["ecp5", "ice40"],
    "optimize": ["luts"],
    "floorplan": ["ecp5-25k"],
    "name": ["module", "aclk"],
    "ports": ["amd"],
    "throttle": ["realtime"],
    "scale_sch": ["stages"],
    "mhz": [2, 48],
    "source": ["adc", "i2s", "pdm", "sweep"],
    "sample_rate": ["16k", "30M"],
    "adc_format": ["offset"],
    **{name: [True] for name in ("real", "index", "split", "aresetn", "aclken", "ovflo")},
}


def ways_in(refusal):
    return re.search(r"The nearest is (.*)\.$", str(refusal))[1].split(", or else ")


def ways_out(words):
    with pytest.raises(SpecError) as refusal:
        parse(words)
    return ways_in(refusal.value)


def drawn(rng, share):
    return {name: rng.choice(each) for name, each in VALUES.items() if rng.random() < share}


@pytest.mark.parametrize("stored", [False, True], ids=["flags alone", "with --spec"])
def test_every_way_out_of_every_refusal_is_accepted(old, stored):
    assert VALUES.keys() == FLAGS.keys()
    rng, causes = random.Random(0), set()
    for count in range(100 if stored else 350):
        if not stored:
            start = f"--size {rng.choice(VALUES['size'])}"
        elif count % 10 == 0:
            start = f"--size 16 {spelled(drawn(rng, 0.15))}"
            try:
                start = old(start)
            except SpecError as refusal:
                start = old(f"{start} {ways_in(refusal)[-1]}")
        words = f"{start} {spelled(drawn(rng, 0.08 if stored else 0.13))}"
        try:
            parse(words)
        except SpecError as refusal:
            assert refusal.ways, words
            assert str(pickle.loads(pickle.dumps(refusal))) == str(refusal)
            causes.add(re.sub(r"[-\d]", "", refusal.cause))
            for way in ways_in(refusal):
                parse(f"{words} {way}")
    assert len(causes) >= (20 if stored else 35)


def test_every_option_that_can_be_left_out_has_a_word_for_that():
    for name in (name for name, value in Spec(size=8).to_dict().items() if value is None):
        assert parse(f"--size 8 {spelled({name: None})}") == parse("--size 8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            "--real --lanes 2 --scaling block --output db --accumulate 2",
            "--scaling block and --accumulate 2 do not go together. The accumulator stage needs",
        ),
        (
            "--prefix insert --output power --accumulate 2 --window hann",
            "--prefix insert and --output power do not go together. The power stage needs",
        ),
        ("--min-size 8 --hop 4 --window hann", "--min-size 8 and --hop 4 do not go together."),
        ("--tag-width 2 --taps 4 --output db", "--tag-width 2 and --taps 4 do not go together."),
        ("--real --direction inverse --window hann", "--direction inverse, --real and --window"),
    ],
)
def test_a_conflict_names_just_the_options_in_it(words, cause):
    with pytest.raises(SpecError, match=f"^{cause}"):
        parse(f"--size 32 {words}")


def test_a_conflict_is_found_with_a_window_s_values_too():
    with pytest.raises(SpecError, match=r"^--split and --window FILE .* --window none\.$"):
        Spec(size=8, processors=2, split=True, window=np.ones(8))


def test_no_size_is_suggested_that_a_window_s_values_do_not_fit():
    with pytest.raises(SpecError, match=r"The nearest is --engine iterative\.$"):
        Spec(size=7, window=np.ones(7))


def test_a_long_filter_is_planned_only_to_check_a_way_out(monkeypatch):
    taps, widths = [], shorthand.defaults.widths
    monkeypatch.setattr(
        shorthand.defaults, "widths", lambda spec: taps.append(spec.taps) or widths(spec)
    )
    with pytest.raises(SpecError, match="or else --taps none"):
        Spec(size=64, taps=31, min_size=16, prefix="insert", tag_width=3, output="power")
    assert taps.count(31) == 1


@pytest.mark.parametrize(
    ("words", "ways"),
    [
        ("--size 64 --lanes 4", ["--processors 4", "--lanes 1"]),
        ("--size 64 --lanes 4 --engine iterative", ["--processors 4", "--lanes 1"]),
        ("--size 64 --lanes 3", ["--processors 2 --lanes 2", "--lanes 1"]),
        ("--size 1022 --radix 4,4", ["--size 1024 --radix 4,4,4,4,4"]),
        ("--size 4 --processors 4 --radix 2", ["--radix auto"]),
        ("--size 1536 --min-size 128", ["--min-size none"]),
        ("--size 3 --engine iterative --split", ["--no-split"]),
        ("--size 64 --order bit-reversed --butterfly bpe", ["--order native", "--radix 2"]),
    ],
)
def test_a_way_out_can_be_typed_as_it_stands(words, ways):
    assert ways_out(words) == ways
    for way in ways:
        parse(f"{words} {way}")


def test_a_refused_change_leads_to_the_core_that_was_meant(old):
    words = f"{old('--size 64')} --size 1022"
    assert ways_out(words) == ["--size 1024"]
    assert parse(f"{words} --size 1024") == parse("--size 1024")


def test_bit_reversed_is_taken_just_where_the_native_order_is_that():
    taken = 0
    for size, processors, engine, butterfly, decimation, radix, lanes in itertools.product(
        (2, 4, 8, 12, 32),
        (1, 2, 4, "2x2"),
        ("pipelined", "iterative"),
        ("factored", "bpe"),
        ("dif", "dit"),
        (None, 2, 4),
        (None, 2),
    ):
        options = dict(size=size, processors=processors, engine=engine, butterfly=butterfly)
        options |= dict(decimation=decimation, radix=radix, lanes=lanes)
        try:
            native = Spec(**options, order="native")
        except SpecError:
            continue
        bits = size.bit_length() - 1
        if np.array_equal(
            make_plan(native).bins.ravel(), [int(f"{n:0{bits}b}"[::-1], 2) for n in range(size)]
        ):
            assert Spec(**options, order="bit-reversed") == native
            taken += 1
        else:
            with pytest.raises(SpecError, match=r"bit-reversed.* --order native"):
                Spec(**options, order="bit-reversed")
    assert taken > 50


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("generate --size 64 --inverse", "Use --direction inverse."),
        ("run tone --size 64 --ifft", "Use --direction inverse."),
        ("generate --size 64 --bit-reversed", "Use --order bit-reversed."),
        ("generate --points 64", "Use --size."),
        ("generate -n 64", "Use --size."),
        ("generate --size 64 --device ecp5", "Use --target."),
        ("build --device icebreaker", "Use --board."),
        ("generate --size 64 --out_width 8", "--out-width"),
    ],
)
def test_a_near_miss_names_the_option(capsys, words, meant):
    assert main(words.split()) == 2
    assert meant in capsys.readouterr().err
