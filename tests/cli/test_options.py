"""The options that every command shares: their help, `--output`, and the flags beside a design."""

import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from parafft import Chain, Spec, SpecError
from parafft.cli import COMMANDS, main
from parafft.cli.options import described, given_options, option_files, stored_revision
from parafft.generators.chain.options import CHAIN_OPTIONS
from parafft.generators.chain.revision import REVISION
from parafft.generators.spec.options import FLAGS
from parafft.generators.support.advice import flag

from .commands import parse

DESIGN = """
[input]
size = 4

[[stage]]
kind = "window"
window = "w.txt"

[[stage]]
kind = "fft"
"""


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.toml").write_text(DESIGN)
    Path("w.txt").write_text("0\n0.5\n1\n0.5\n")
    return "--spec d.toml"


def inside(words, ask):
    """What `ask` makes of the options, within a running command."""
    command = click.command()(given_options(lambda options: ask(options)))
    return command.main(words.split(), standalone_mode=False)


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"flash"}))
def test_the_help_has_every_option_once_and_the_common_ones_first(capsys, command):
    assert main([command, "--help"]) == 0
    text = capsys.readouterr().out
    listed = re.findall(r"^  (--[a-z-]+)", text.partition(" options:")[2], re.M)
    assert len(listed) == len(set(listed)) and set(listed) > set(map(flag, Spec(size=2).to_dict()))
    title, first, *_ = re.split(r"^([A-Z][a-z ]+):$", text, flags=re.M)[1:]
    assert title == "Common options" and "--size" in first and "--bpes" not in first


def test_the_help_loads_neither_numpy_nor_amaranth():
    code = (
        "import sys; from parafft.cli import COMMANDS, main\n"
        "for name in COMMANDS: main([name, '--help'])\n"
        "sys.exit(str({'amaranth', 'numpy'} & {*sys.modules}))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr == "set()\n"


def test_each_default_that_the_help_gives_as_a_value_is_the_default():
    named = {
        name: found[1]
        for name, option in FLAGS.items()
        if (found := re.search(r"Default: (\w+)\.", option.help))
    }
    assert len(named) >= 9
    for name, value in named.items():
        assert parse(f"--size 8 {flag(name)} {value}") == parse("--size 8")


@pytest.mark.parametrize("word", ["db", "dB", "DB", "Power", "COMPLEX"])
def test_output_takes_any_letter_case(word):
    assert parse(f"--size 8 --output {word}").output == word.lower()


@pytest.mark.parametrize("command", ["generate", "run tone"])
@pytest.mark.parametrize("word", ["mag", "out/core", "bins.npy", ""])
def test_output_is_never_a_path(tmp_path, monkeypatch, capsys, command, word):
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), "--size", "8", "--output", word]) == 2
    assert capsys.readouterr().err.endswith("power, db. For a path, use -o.\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stored", [False, True])
def test_the_flags_of_a_whole_chain_override_its_file(design, old, stored):
    flags = "--name rx --target ecp5 --optimize luts --floorplan ecp5-25k --aresetn"
    chain = parse(f"{old(design) if stored else design} {flags}")
    assert isinstance(chain, Chain) and chain.stages[0].window == (0, 0.5, 1, 0.5)
    values = [getattr(chain, name) for name in CHAIN_OPTIONS]
    assert values[:5] == ["rx", "ecp5", "luts", "ecp5-25k", True]


def test_any_other_flag_is_refused_with_its_place_in_the_file(design):
    for name in FLAGS.keys() - set(CHAIN_OPTIONS):
        value = Spec(size=8, output="power").to_dict()[name]
        words = flag(name) if isinstance(value, bool) else f"{flag(name)} 4"
        if isinstance(value, str):
            words = f"{flag(name)} {value}"
        with pytest.raises(SpecError, match=rf"^{flag(name)} .*d\.toml.*\[(stage|input)\]"):
            parse(f"{design} {words}")


@pytest.mark.parametrize("flags", ["--name 9x", "--floorplan ecp5-25k"])
def test_advice_on_a_flag_beside_a_design_is_in_flags(design, flags):
    with pytest.raises(SpecError) as refusal:
        parse(f"{design} {flags}")
    for way in re.search(r"The nearest is (.*)\.$", str(refusal.value))[1].split(", or else "):
        assert isinstance(parse(f"{design} {flags} {way}"), Chain)


def test_a_command_s_own_target_holds_only_where_the_user_named_none(design):
    def target(words):
        return inside(words, lambda options: described(options, target="ice40").target)

    assert target(design) == target("--size 8") == "ice40"
    assert target(f"{design} --target generic") == "generic"
    Path("d.toml").write_text(f'target = "generic"\n{DESIGN}')
    assert target(design) == "generic"


def test_a_command_knows_the_files_and_the_revision_of_its_options(design, old):
    def facts(words):
        return inside(words, lambda _: (sorted(map(str, option_files())), stored_revision()))

    assert facts(design) == (["d.toml", "w.txt"], None)
    assert facts("--size 4 --window w.txt") == (["w.txt"], None)
    assert facts(old(design)) == (["old.json"], REVISION)
    Path("old.json").write_text('{"format": 1, "spec": {"size": 8}}')
    assert facts("--spec old.json") == (["old.json"], 1)


@pytest.mark.parametrize("command", ["generate --mhz 24", "build --board icebreaker"])
def test_a_microphone_refuses_a_complex_transform(command, tmp_path, capsys):
    words = f"{command} --size 64 --source pdm --no-real -o {tmp_path}"
    assert main(words.split()) == 2
    assert "leave --no-real out" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
