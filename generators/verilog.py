"""A core as one Verilog file."""

from importlib import metadata

from .axi import AxiCore
from .convert import convert
from .core import Core
from .manifest import command
from .spec import Spec


def to_verilog(spec: Spec) -> str:
    """The text of `NAME.v`: self-contained Verilog-2005 with AXI4-Stream ports."""
    return core_verilog(Core(spec))


def core_verilog(core: Core) -> str:
    """The same, for a core that has been built but not yet elaborated."""
    return _header(core.spec) + convert(AxiCore(core), core.spec.name)


def _header(spec: Spec) -> str:
    version = metadata.version("parafft")
    return (
        f"// A {spec.size}-point FFT from parafft {version}. To make it again:\n"
        f"//   {command(spec)}\n\n"
    )
