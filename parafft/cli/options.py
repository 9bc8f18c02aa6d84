"""The options that describe a core, shared by every command."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from parafft.generators.fft.options import ALIASES, RESOLVED
from parafft.generators.spec.options import CHOICES, FLAGS
from parafft.generators.spec.spec import Spec
from parafft.generators.stream.windows import is_name, looks_like_file
from parafft.generators.support.advice import AUTO, NONE, OPTIONAL, flag
from parafft.generators.support.errors import SpecError

from .rates import Rate

if TYPE_CHECKING:  # These load numpy, which the help does without.
    from parafft.generators.chain.chain import Chain
    from parafft.generators.spec.description import Description

Command = Callable[..., Any]
#: What the user gave: the options of a `Spec`, by name, or a whole chain.
Given: TypeAlias = "dict[str, Any] | Chain"
#: The options that take `auto`: those that the plan resolves, and those that `explore` searches.
_OPEN = (*RESOLVED, "processors", "engine", "optimize", "floorplan")


@dataclass(frozen=True)
class _Source:
    """What the running command knows of the file of `--spec`, beyond the core in it."""

    revision: int | None = None
    #: The files of values that a design names.
    files: tuple[Path, ...] = ()
    #: Whether it is a design for which neither the file nor a flag names a target.
    lacks_target: bool = False
    #: What a design file gives for the chain and its input.
    keys: frozenset[str] | None = None


def given_options(command: Command) -> Command:
    """Add the options of a core to a command, and pass it `options: Given`.

    A dict holds only what the user gave: the options in a `Spec`'s manifest, overridden by the
    flags. An option that is `auto` is left out, and so is a stored choice that the flags affect.
    With a manifest the dict also has "chosen", which is no option: pass it on to `Spec`.

    A design file, or a chain's manifest, gives a `Chain` that has the flags applied. `described`
    takes either.
    """

    @wraps(command)
    def collect(spec_file: Path | None, **values: Any) -> Any:
        flags = {name: values.pop(name) for name in FLAGS if name != "output"}
        flags["output"] = _output_kind(values.pop("output_kind"), has_path="output" in values)
        flags = {name: value for name, value in flags.items() if value is not None}
        options = _decided(flags) if spec_file is None else _from_file(spec_file, flags)
        _check_real(flags, options)
        return command(options=options, **values)

    decorated: Command = collect
    for name in reversed(FLAGS):
        decorated = _option(name)(decorated)
    return click.option(
        "--spec",
        "spec_file",
        type=click.Path(dir_okay=False, path_type=Path),
        help="A design file, NAME.toml, an earlier core's NAME.json, or the NAME.xci of AMD's "
        "FFT. Flags override it, and what parafft had chosen follows them.",
    )(decorated)


def spec_options(command: Command) -> Command:
    """Add the options of a core to a command, and pass it `spec: Description`."""

    @wraps(command)
    def build(options: Given, **values: Any) -> Any:
        return command(spec=described(options), **values)

    return given_options(build)


def described(options: Given, *, target: str | None = None) -> Description:
    """The core of these options. It has this `target` if the user named none."""
    if isinstance(options, dict):
        return Spec.from_dict({"target": target} | options if target else options)
    return replace(options, target=target) if target and _source().lacks_target else options


def given_value(options: Given, name: str) -> Any:
    """That of an option of the whole chain, or `None` if it was left out."""
    return options.get(name) if isinstance(options, dict) else getattr(options, name)


def design_keys() -> frozenset[str] | None:
    """The keys in the running command's design file, or `None` without one."""
    return _source().keys


def stored_revision() -> int | None:
    """The revision of the arithmetic in the running command's manifest, or `None` without one."""
    return _source().revision


def option_files() -> dict[Path, str]:
    """The files that the running command's options came from, each with its flag."""
    given = click.get_current_context().params
    files = dict.fromkeys(_source().files, "--spec")
    if given["spec_file"]:
        files[given["spec_file"]] = "--spec"
    if given["window"] and _is_file(given["window"]):
        files[Path(given["window"])] = "--window"
    if given["prototype"]:
        files[Path(given["prototype"])] = "--prototype"
    return files


def output_folder(contents: str) -> Callable[[Command], Command]:
    """Add `-o DIR` to a command, and pass it `output: Path`."""
    return click.option(
        "-o",
        "output",
        type=click.Path(path_type=Path),
        default="build",
        metavar="DIR",
        help=f"The folder for {contents}. Default: build.",
    )


def _source() -> _Source:
    context = click.get_current_context(silent=True)
    return context.meta.get(__name__, _Source()) if context else _Source()


def _from_file(path: Path, flags: dict[str, Any]) -> Given:
    from parafft.generators.chain.design_file import read_design
    from parafft.generators.export.amd.xci import read_xci
    from parafft.generators.export.manifest import read_manifest

    from .design_flags import with_flags
    from .earlier_core import with_choices_renewed

    meta = click.get_current_context().meta
    if path.suffix.lower() == ".toml":
        chain, files, keys = read_design(path)
        lacks_target = "target" not in {*keys, *flags}
        meta[__name__] = _Source(files=files, lacks_target=lacks_target, keys=keys)
        return with_flags(chain, flags, path)
    if path.suffix.lower() == ".xci":
        return _decided(read_xci(path) | flags)
    stored, revision = read_manifest(path)
    meta[__name__] = _Source(revision)
    if isinstance(stored, Spec):
        return with_choices_renewed(stored, _decided(stored.to_dict() | flags), set(flags))
    return with_flags(stored, flags, path)


def _output_kind(word: str | None, *, has_path: bool) -> str | None:
    """The value of `--output`. `has_path` says whether the command has `-o`, often meant."""
    if word is None or word.lower() in CHOICES["output"]:
        return word and word.lower()
    kinds = ", ".join(CHOICES["output"])
    refusal = f"--output names what comes out, and cannot be {word!r}. Use {kinds}."
    raise SpecError(f"{refusal} For a path, use -o." if has_path else refusal)


class _WholeOr(click.ParamType):
    name = "integer"

    def __init__(self, word: str) -> None:
        self._word = word

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if value == self._word else click.INT.convert(value, param, ctx)


class _RateOrNone(Rate):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if value == NONE else super().convert(value, param, ctx)


def _option(name: str) -> Callable[[Command], Command]:
    kind, text, placeholder = FLAGS[name]
    if kind is bool:
        return click.option(f"{flag(name)}/{flag('no_' + name)}", default=None, help=text)
    keyword = "output_kind" if name == "output" else name  # `output` is the path of -o.
    return click.option(flag(name), keyword, type=_type(name, kind), metavar=placeholder, help=text)


def _type(name: str, kind: type) -> Any:
    if name in CHOICES and name != "output":
        words = [*CHOICES[name], *ALIASES.get(name, ())]
        return click.Choice([*words, AUTO] if name in _OPEN else words)
    if kind is int and name in (*_OPEN, *OPTIONAL):
        return _WholeOr(AUTO if name in _OPEN else NONE)
    if kind is float:
        return _RateOrNone("M" if name == "mhz" else "")
    return kind


def _check_real(flags: dict[str, Any], options: Given) -> None:
    """A `Spec` cannot tell `--no-real` from its default, and would pass over it in silence."""
    if flags.get("real") is not False:
        return
    from parafft.generators.sources.rules import MICROPHONES

    if (source := given_value(options, "source")) in MICROPHONES:
        raise SpecError(
            f"--source {source} gives real samples, so leave --no-real out. "
            "On an iCE40, --engine serial has room for a real transform."
        )


def _decided(options: dict[str, Any]) -> dict[str, Any]:
    options = {name: v for name, v in options.items() if name not in _OPEN or v not in (AUTO, None)}
    options |= {name: None for name in OPTIONAL if options.get(name) == NONE}
    if isinstance(window := options.get("window"), str) and _is_file(window):
        from parafft.sim.run.window_file import read_window

        # With taps the spec refuses any values, and says what to give.
        length = 0 if options.get("taps") else options.get("size", 0)
        options["window"] = read_window(Path(window), max(0, length))
    if isinstance(prototype := options.get("prototype"), str):
        from parafft.sim.run.window_file import read_window

        options["prototype"] = read_window(Path(prototype), what="prototype")
    return options


def _is_file(window: str) -> bool:
    """A bare word that names no file is taken for a window's name, and the spec checks that."""
    return looks_like_file(window) or (not is_name(window) and Path(window).is_file())
