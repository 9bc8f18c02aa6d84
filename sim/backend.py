"""What every way of running a core offers: frames in, spectra out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from parafft.generators.spec import Spec

if TYPE_CHECKING:
    from .model import Spectra


@dataclass(frozen=True)
class Timing:
    """Clock cycles measured with no pauses and no stalls. `None` was not measured."""

    #: From the first beat taken to the first beat offered.
    latency: int | None = None
    #: Between the starts of successive output frames.
    interval: int | None = None


class Backend(Protocol):
    """A core that is ready for frames: the model, a simulator or a board.

    A backend is opened once, by a context manager, and then takes any number of blocks, so a
    recording of any length streams through it.
    """

    @property
    def spec(self) -> Spec:
        """The core's spec, with every option resolved."""

    @property
    def description(self) -> str:
        """What runs the core, for the report, such as "Verilator, on the exported Verilog"."""

    @property
    def timing(self) -> Timing:
        """What the blocks so far have shown."""

    def transform(
        self, frames: NDArray[np.complex128], inverse: NDArray[np.bool_] | None = None
    ) -> "Spectra":
        """The spectra of one block, with the arguments and the result of `model.transform`.

        Raises `CheckError` if the core breaks the stream protocol or does not answer.
        """
