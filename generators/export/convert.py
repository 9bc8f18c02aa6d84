"""Any component as one self-contained Verilog-2005 text."""

import re
from typing import Any

from amaranth.lib import wiring

from parafft.generators.chain.keywords import check_module_name
from parafft.hdl.vendor import Target, cell_models

from .backend.lowering import component_design, lower
from .backend.netlist import Netlist
from .backend.simplify import simplify
from .backend.writer import inner_name, write


def convert(component: wiring.Component, name: str, target: Target | None = None) -> str:
    """Module `name`, with `clk` and `rst` if it needs them, and then the signature's ports.

    Every other module's name starts with `name$`. Vendor cells are instantiated where the macro
    SYNTHESIS is defined, and elsewhere their models, which the text includes. A RAM whose initial
    contents are all zero is left uninitialized. The same component gives the same text.
    Raises `SpecError` for a name that a simulator would reject.
    """
    return to_text(to_netlist(component, name, target))


def to_netlist(component: wiring.Component, name: str, target: Target | None = None) -> Netlist:
    """The first half of `convert`."""
    check_module_name(name)
    return _simplified(component_design(component, name, target))


def to_text(netlist: Netlist) -> str:
    """The second half of `convert`."""
    return without_timescale(with_models(write(netlist), netlist.name))


def from_design(design: Any) -> str:
    """What `Fragment.prepare` gives as Verilog, with vendor cells as they were instantiated."""
    return write(_simplified(design))


def _simplified(design: Any) -> Netlist:
    netlist = lower(design)
    netlist.ports.sort(key=lambda port: port.name not in ("clk", "rst"))
    simplify(netlist)
    return netlist


def with_models(verilog: str, name: str) -> str:
    """Put a model, named after the core, in the place of each vendor cell outside synthesis."""
    for cell, model in cell_models().items():
        own = inner_name(name, cell)
        choice = f"`ifdef SYNTHESIS\n  {cell}\n`else\n  {own}\n`endif\n  "
        verilog, count = re.subn(rf"^  {cell} ", choice, verilog, flags=re.M)
        if count:
            model = model.replace(f"module {cell}", f"module {own}")
            verilog += f"\n`ifndef SYNTHESIS\n{model}`endif\n"
    return verilog


def without_timescale(verilog: str) -> str:
    """Waive Verilator's demand that all files of a project have a timescale, or none.

    A timescale of ours would leak into the files that follow, and fail beside those that have none.
    """
    return (
        "// These modules suit any timescale, or none.\n"
        "/* verilator lint_save */\n/* verilator lint_off TIMESCALEMOD */\n\n"
        f"{verilog}\n/* verilator lint_restore */\n"
    )
