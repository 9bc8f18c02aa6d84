"""A core as Verilog."""

from collections.abc import Mapping, Sequence
from copy import copy
from importlib import metadata

from parafft.generators.core.core import Core
from parafft.generators.fft.chips import Chips
from parafft.generators.spec.description import Description

from .axi import AxiCore, AxiInstance
from .backend.netlist import Netlist
from .clocking import Clocking
from .convert import to_netlist, to_text
from .instantiation import instantiation
from .origin import remaking
from .pinout import Field, Pin, fields, pins, title
from .render import render
from .text import in_comment
from .wrapper import Wrapper
from .wrappers import wrapper_of

_PARTIAL = "A chip's partial transform"


def to_verilog(spec: Description) -> str:
    """The text of `NAME.v`: self-contained Verilog-2005 with AXI4-Stream ports."""
    return verilog_files(Core(spec))[".v"]


def verilog_files(core: Core) -> dict[str, str]:
    """The texts of a core that has not been elaborated, by what follows NAME in their file names.

    A split core also has `_chip.v` and `_combination.v`. Each is complete, and `.v` repeats both.
    """
    return verilog_texts(core, netlists_of(core))


def netlists_of(core: Core) -> dict[str, Netlist]:
    """That of the "top" module and, for a split core, of one "chip" and of the "combination"."""
    spec, clocking = core.spec, Clocking.of(core.spec)
    if not isinstance(chips := core.series[-1], Chips):
        return {"top": to_netlist(wrapper_of(core).module, spec.name)}
    netlists = {"top": to_netlist(AxiCore(_with_instances(core, chips), clocking), spec.name)}
    for role, part in (("chip", chips.chip), ("combination", chips.combination)):
        name, target = f"{spec.name}_{role}", core.fresh_target()
        netlists[role] = to_netlist(AxiCore(part, clocking), name, target)
    return netlists


def verilog_texts(core: Core, netlists: Mapping[str, Netlist]) -> dict[str, str]:
    """As `verilog_files`, from the core's netlists."""
    spec, clocking = core.spec, Clocking.of(core.spec)
    top = wrapper_of(core)
    files, modules = {}, [to_text(netlists["top"])]
    if isinstance(chips := core.series[-1], Chips):
        count = len(chips.combination.i)
        for role, part, what, carried in (
            ("chip", chips.chip, f"One of the {count} chips of a", ("Samples", _PARTIAL)),
            ("combination", chips.combination, "The combination of a", (_PARTIAL, "Bins")),
        ):
            name, verilog = netlists[role].name, to_text(netlists[role])
            # The guard lets a project read two files that hold the same part.
            modules.append(f"`ifndef {name}_v\n`define {name}_v\n{verilog}`endif\n")
            header = _header(top, what, name, pins(part, clocking, carried), fields(part))
            files[f"_{role}.v"] = header + modules[-1]
    header = _header(top, "A", spec.name, top.pins, top.fields)
    return {".v": header + "\n".join(modules), **files}


def _with_instances(core: Core, chips: Chips) -> Core:
    """The same core, with its chips and its combination left to modules of their own."""
    top, name, clocking = copy(core), core.spec.name, Clocking.of(core.spec)
    hollow = chips.with_stand_ins(lambda role, part: AxiInstance(part, f"{name}_{role}", clocking))
    top.parts = {key: hollow if part is chips else part for key, part in core.parts.items()}
    top.series = [*core.series[:-1], hollow]
    return top


def _header(top: Wrapper, what: str, name: str, ports: list[Pin], places: list[Field]) -> str:
    return render(
        "header.v",
        what=what,
        kind=top.kind,
        title=title(top.core.plan),
        version=metadata.version("parafft"),
        command=remaking(top.core.spec),
        pins=_table(("Port", "Direction", "Bits", "Meaning"), *ports),
        fields=_table(("Bits", "Field", "Meaning"), *places),
        instance=instantiation(name, ports),
    )


def _table(*rows: Sequence[object]) -> str:
    cells = [[in_comment(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells)
