"""The spec of the transform in a chain."""

from dataclasses import dataclass

from .spec import Spec


@dataclass(frozen=True, kw_only=True)
class Inner(Spec):
    """No user gave it, so its shift may even be negative."""

    #: Its own shift where the chain's is 0: its input's fraction bits, less its output's.
    least_shift: int = 0

    def __post_init__(self) -> None:
        pass


def least_shift(spec: Spec) -> int:
    """Where a fixed shift stops falling with the size: at 0 for the bins that a user gets."""
    return spec.least_shift if isinstance(spec, Inner) else 0
