"""A core as one Verilog file."""

from importlib import metadata

from .axi import AxiCore
from .convert import convert
from .core import Core
from .manifest import command
from .spec import Spec


def to_verilog(spec: Spec) -> str:
    """The text of `NAME.v`: self-contained Verilog-2005 with AXI4-Stream ports."""
    core = Core(spec)
    return _header(core.spec) + convert(AxiCore(core), spec.name)


def _header(spec: Spec) -> str:
    return (
        f"// A {spec.size}-point FFT from parafft {metadata.version('parafft')}. To make it again:\n"
        f"//   {command(spec)}\n\n"
    )
