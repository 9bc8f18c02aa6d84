"""A chain from a design file, or from the same keys in a manifest."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import fields
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.stage import Stage, nearest
from parafft.generators.support.errors import InputError, SpecError

from .chain import INPUT_KEYS, MAX_VALUES, Chain, check_stage_count, check_value_count
from .kinds import known, own_class
from .options import CHAIN_OPTIONS

#: The most that a design file may hold, and the most that the files of its values may together.
MAX_BYTES = 16 << 20
_NUMBER = re.compile(rb"[0-9][0-9.]*(?:[eE][-+]?[0-9]+)?")
Kinds = Mapping[str, type[Stage]]


class Design(NamedTuple):
    """What a design file holds."""

    chain: Chain
    #: The files of values that it names.
    files: tuple[Path, ...]
    #: The keys that it gives for the chain and its input. A command may choose the others.
    given: frozenset[str]


def read_design(path: Path) -> Design:
    """Raises `SpecError`, with the file's name and its fault."""
    try:
        design = _parsed(path)
        tables = _stage_tables(design, kinds := known())
        files = _value_files(tables, kinds, path.parent)
        chain = chain_from({**design, "stage": _with_values(tables, files)})
    except InputError as error:
        raise SpecError(f"{path}: {error}") from None
    return Design(chain, tuple(files.values()), frozenset([*design, *design.get("input", {})]))


def chain_from(design: Mapping[str, Any], *, kinds: Kinds | None = None) -> Chain:
    """The inverse of `Chain.to_dict`. It reads no file, and raises `SpecError`.

    The stages are of these `kinds`: by default parafft's, and those that the program has defined.
    """
    kinds = kinds or known()
    stages = (
        kinds[table["kind"]](**{k: v for k, v in table.items() if k not in ("kind", "class")})
        for table in _stage_tables(design, kinds)
    )
    options = {name: design[name] for name in CHAIN_OPTIONS if name in design}
    return Chain(StreamFormat(**design.get("input", {})), *stages, **options)


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"{error.strerror}.") from None
    # Parsing so much takes many seconds, so the limits are checked on the bytes first.
    if len(content) > MAX_BYTES or content.count(b",") > MAX_VALUES:
        raise SpecError(f"A design file may hold 16 MB, and {MAX_VALUES:,} values. This has more.")
    if headers := re.findall(rb"^[ \t]*\[\[[ \t]*stage[ \t]*\]\]", content, re.MULTILINE):
        check_stage_count(len(headers))
    if re.search(rb"0[xob][0-9a-fA-F_]{1000}", content):  # Python could not even print it.
        raise SpecError("A number is too long.")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise SpecError("This is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SpecError(f"This is not TOML: {error}.{_line_of(error, content)}") from None
    except (ValueError, RecursionError):
        raise SpecError("A number is too long, or brackets nest too deeply.") from None


def _line_of(error: tomllib.TOMLDecodeError, content: bytes) -> str:
    """A sentence that quotes the line of an error, whose own words say little."""
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = content.decode("utf-8-sig").split("\n")[int(place[1]) - 1].strip()
    return f" That line is {line!r:.80}."


def _stage_tables(design: Mapping[str, Any], kinds: Kinds) -> list[dict[str, Any]]:
    """The table of each stage, once every key and kind in the design is known to be right."""
    _check_keys("A design", design, [*CHAIN_OPTIONS, "input", "stage"])
    stream, tables = design.get("input", {}), design.get("stage", [])
    if not isinstance(stream, dict):
        raise SpecError("The input is one table, under [input].")
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise SpecError("Each stage is a table of its own, under [[stage]] in double brackets.")
    _check_keys("The input", stream, INPUT_KEYS)
    check_stage_count(len(tables))
    for number, table in enumerate(tables, 1):
        stage = _class_of(number, table, kinds)
        arguments = [field.name for field in fields(stage)]  # type: ignore[arg-type]
        _check_keys(f"Stage {number} ({stage.kind})", table.keys() - {"kind", "class"}, arguments)
    return tables


def _class_of(number: int, table: Mapping[str, Any], kinds: Kinds) -> type[Stage]:
    if (kind := table.get("kind")) is None:
        raise SpecError(f"Stage {number} has no kind. Use {', '.join(sorted(kinds))}.")
    stage = kinds.get(kind) if isinstance(kind, str) else None
    # A user's own stage is stored with its class, since parafft may have a stage of the same kind.
    if "class" in table and not (stage and own_class(stage) == table["class"]):
        raise SpecError(
            f"Stage {number} is a user's own, of the class {table['class']!r:.60}. parafft imports "
            "no code that a file names, so build this chain in the program that has that class."
        )
    if stage is None:
        hint = nearest(kind, sorted(kinds))
        raise SpecError(f"Stage {number} is of no known kind: {kind!r:.60}. {hint}")
    return stage


def _check_keys(what: str, given: Collection[str], keys: Collection[str]) -> None:
    for key in sorted(set(given) - set(keys)):
        if key in CHAIN_OPTIONS:  # TOML puts a key into the table above it, whatever lies between.
            hint = "That is the whole chain's: move it to the top of the file, above every table."
        elif key in INPUT_KEYS:
            hint = "That is the input's: move it under [input]."
        else:
            hint = nearest(key, list(keys))
        raise SpecError(f"{what} has no {key!r:.60}. {hint}")


def _value_files(
    tables: list[dict[str, Any]], kinds: Kinds, folder: Path
) -> dict[tuple[int, str], Path]:
    """The file that each argument names, by the stage's number. Together they keep the limits."""
    files = {
        (number, name): folder / value
        for number, table in enumerate(tables, 1)
        for name, value in table.items()
        if isinstance(value, str) and kinds[table["kind"]].names_file(name, value)
    }
    size = count = 0
    for (number, name), path in files.items():
        table = tables[number - 1]
        stage = f"Stage {number} ({table['kind']})"
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113
            raise SpecError(f"{stage}: there is no file {table[name]!r:.200} that can be read.")
        if (size := size + path.stat().st_size) > MAX_BYTES:
            raise SpecError(f"{stage} takes the design's files past their limit of 16 MB.")
        # Counting a text's numbers is far quicker than reading them.
        count += sum(1 for _ in islice(_NUMBER.finditer(path.read_bytes()), MAX_VALUES + 1))
        check_value_count(count, number, table["kind"])
    return files


def _with_values(
    tables: list[dict[str, Any]], files: Mapping[tuple[int, str], Path]
) -> list[dict[str, Any]]:
    """The tables, with the values of each file in place of its name."""
    tables = [dict(table) for table in tables]
    for (number, name), path in files.items():
        from parafft.sim.run.window_file import read_values, read_window

        table = tables[number - 1]
        try:
            is_window = name in ("window", "prototype")
            table[name] = read_window(path, what=name) if is_window else read_values(path, name)
        except InputError as error:
            raise SpecError(f"Stage {number} ({table['kind']}): {error}") from None
    return tables
