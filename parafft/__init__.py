"""A generator of parallel FFT hardware. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .generators.core import Core
    from .generators.errors import SpecError
    from .generators.spec import Spec
    from .sim.export import generate
    from .sim.model import transform

__all__ = ["Core", "Spec", "SpecError", "generate", "transform"]

# Each is imported when it is first used, so that the command line starts without Amaranth.
_HOMES = {
    "Core": ".generators.core",
    "Spec": ".generators.spec",
    "SpecError": ".generators.errors",
    "generate": ".sim.export",
    "transform": ".sim.model",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
