"""The input on which accuracy and the model's speed are measured."""

import numpy as np
from numpy.typing import NDArray


def noise(size: int, samples: int = 2**17) -> NDArray[np.complex128]:
    """Frames of uniform noise, at half of full scale."""
    re, im = np.random.default_rng(0).integers(-(2**14), 2**14, (2, samples // size, size))
    return np.asarray(re + 1j * im)
