"""maia-hdl's radix-2² FFT, with 16 bits throughout."""

import re

import numpy as np
from amaranth import Fragment
from maia_hdl.fft import FFT
from numpy.typing import NDArray

from parafft.generators.export.convert import from_design

TOP = "maia"


def core(size: int, storage: str = "bram") -> FFT:
    """On Lattice's families, its own choice of `storage` would take far more flip-flops."""
    return FFT(16, size.bit_length() - 1, "R22", butterfly_storage=storage)


def verilog(fft: FFT) -> str:
    ports = [fft.clken, fft.re_in, fft.im_in, fft.re_out, fft.im_out, fft.out_last]
    text = from_design(Fragment.get(fft, None).prepare(ports, hierarchy=(TOP,)))
    # It asks for a style of RAM that Yosys cannot map.
    return re.sub(r"\(\* ram_style = \S+ \*\) ", "", text)


def bins(fft: FFT, frames: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """What its own bit-exact model gives, put in natural order."""
    re, im = fft.model(frames.real.astype(int).ravel(), frames.imag.astype(int).ravel())
    bits = fft.order_log2
    order = [int(f"{n:0{bits}b}"[::-1], 2) for n in range(1 << bits)]
    return np.asarray(re + 1j * im).reshape(frames.shape)[:, order]
