"""The product of each frame with a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import log, pi, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.fft.arithmetic import holding, rounded
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import parts_of, words_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.stage import Misfit
from parafft.generators.stream.values import checked_values, exponent_of, normalized
from parafft.generators.stream.weighting import Weighted
from parafft.generators.support.arguments import switch
from parafft.generators.support.errors import InputError, SpecError
from parafft.hdl.frame.ports import Port, table_port
from parafft.hdl.ir.chain import Table

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Multiply(Weighted):
    """Multiplies element `n` of each frame by `table[n]`, real or complex, and rounds once.

    The table is in natural order, whatever the stream's is. For the spectrum of `N` real samples it
    has `N/2 + 1` values. Of the first and the last, only the real part counts, as in
    `numpy.fft.irfft`. See `Weighted` for the widths.

    With `runtime`, a stream loads other tables, and this one holds after a reset. They are real if
    it is, and their real and imaginary parts reach up to the same power of two.
    """

    table: Sequence[complex] | None = None
    runtime: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["table"] = normalized(self.table)

    @classmethod
    def names_file(cls, argument: str, text: str) -> bool:
        return argument == "table"

    def choose(self) -> dict[str, Any]:
        if self.i.size is None or self.i.doublings or self.i.quantity == "decibels":
            raise Misfit("frames of one size, with samples, bins or powers")
        table = self._checked(self.table, zero=switch("runtime", self.runtime))
        return self.with_widths({"table": table, "twiddle_width": self.checked_twiddle_width()})

    def _checked(self, given: object, *, zero: bool) -> tuple[Any, ...]:
        assert self.i.size
        table, length = checked_values("table", given, zero=zero), self.i.size
        needs = f"a frame has {length:,}"
        if self.i.half_spectrum:
            length += 1
            needs = f"the spectrum of {2 * self.i.size:,} real samples has {length:,} bins"
        if len(table) != length:
            raise SpecError(f"The table has {len(table):,} values, but {needs}.")
        return table

    # The plan

    @cached_property
    def _is_complex(self) -> bool:
        return any(isinstance(value, complex) for value in self.table or ())

    @cached_property
    def exponent(self) -> int:
        assert self.table
        return exponent_of(self.table)

    def _parts(self, table: ArrayLike) -> NDArray[np.float64]:
        """A row for the real parts of a table, and one for the imaginary ones if it is complex."""
        values = np.array(table, complex)
        if self.i.half_spectrum:
            values[[0, -1]] = values[[0, -1]].real
        return np.array([values.real, values.imag] if self._is_complex else [values.real])

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        assert self.table
        return self._parts(self.table)

    @cached_property
    def _gains(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Any coefficient may meet any sign, and a loaded one may fill its range."""
        sizes = abs(self._coefficients)
        if self.runtime:
            sizes = np.full((len(sizes), 1), self._stored.one)
        largest = (sizes.max(axis=0) if self.i.real else sizes.sum(axis=0)).astype(object)
        if self.runtime or self._is_complex:
            return largest * (self.i.quantity != "amplitude"), largest
        return super()._gains

    def _exact_level(self, halvings: int) -> Level:
        assert self.i.size
        level, values = self.i.levels[halvings], np.dot([1, 1j][: len(self.weights)], self.weights)
        points = 2 * self.i.size if self.i.half_spectrum else self.i.size
        # The product convolves the frame's transform with that of the table.
        response = np.fft.irfft(values) if self.i.half_spectrum else np.fft.ifft(values)
        gain, spread = abs(self.weights).sum(axis=0).max(), abs(response.real) + abs(response.imag)
        convolved, energy = spread.sum(), np.mean(abs(values) ** 2)
        if self.runtime:
            # The magnitudes of a tone's bins add up to at most so many times its peak bin.
            one, leakage = 2.0**self.exponent, 1 + 2 / pi * log(points)
            gain, convolved = max(gain, sqrt(2) * one), max(convolved, leakage * one)
            energy = energy or one**2
        if self.i.real and self._is_complex:  # The noise is shared between two parts.
            energy /= 2
        spectrum = level.spectrum_peak(points, real=self.i.real) * convolved
        return Level(level.peak * gain, level.floor * energy, level.added * energy, spectrum)

    def output(self) -> StreamFormat:
        return self.weighted(replace(self.i, real=self.i.real and not self._is_complex))

    @cached_property
    def _stored(self) -> Table:
        assert self.i.size and self.twiddle_width
        rows, size = self._coefficients.T, self.i.size
        edge = int(rows[size, 0]) if self.i.half_spectrum else None
        return Table(self.twiddle_width, rows[:size], self.i.order.numbers(size), edge)

    @property
    def table_port(self) -> Port | None:
        return table_port(self._stored) if self.runtime else None

    @property
    def table_scale(self) -> float:
        """The value that a word of 1 on that stream stands for."""
        return 2.0**-self._point

    def table_words(self, values: ArrayLike) -> NDArray[Any]:
        table = self._checked(values, zero=True)
        if np.iscomplexobj(table) and not self._is_complex:
            raise InputError("The table is complex, but the core was built with a real one.")
        words, one = self.quantized(parts := self._parts(table)), self._stored.one
        if abs(words).max() > one:
            raise InputError(
                f"The table reaches {abs(parts).max():.6g}, but the core takes real and imaginary "
                f"parts up to {2.0**self.exponent:g}, as its own table has. Scale it down."
            )
        return words_of(words)

    # The formula and the model

    def _rows(self, weights: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        """In the stream's order: the factors of a word's own real and imaginary part, and `im`."""
        assert self.i.size
        numbers = self.i.order.numbers(self.i.size)
        own = weights[0, numbers]
        other = np.where(numbers == 0, weights[0, -1], own) if self.i.half_spectrum else own
        return own, other, weights[1, numbers] if self._is_complex else 0 * own

    def _products(self, parts: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
        (c, d, s), re, im = self._rows(weights), parts[0], parts[1] if len(parts) > 1 else 0
        return np.array([re * c] if self.o.real else [re * c - im * s, re * s + im * d])

    @property
    def _in_use(self) -> NDArray[np.float64]:
        return self._parts(self.loaded["table"]) if "table" in self.loaded else self.weights

    def formula(self, x: NDArray[Any]) -> NDArray[Any]:
        return words_of(self._products(np.array([x.real, x.imag]), self._in_use))

    def model(self, x: NDArray[Any]) -> NDArray[Any]:
        plan = self.weighting
        parts = holding(parts_of(x), max(plan.width + plan.fraction + 3, plan.rounding.width))
        products = self._products(parts, self.quantized(self._in_use))
        return words_of(rounded(products, plan.rounding).astype(np.int64))

    # The hardware and its description

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.step import as_signed
        from parafft.hdl.chain.table_product import TableProduct

        options: dict[str, Any] = {"loadable": self.runtime, "channels": self.i.channels}
        options |= {"depths": build.stage_depths, "slow": build.slow}
        product = TableProduct(as_signed(build.beat), self._stored, self.weighting, **options)
        build.step("product", product)

    def label(self) -> tuple[str, ...]:
        return "multiply", "a loaded table" if self.runtime else "a table"

    def describe(self) -> str:
        kind, length = "complex" if self._is_complex else "real", self.weights.shape[1]
        facts = f"Multiplies each frame by a table of {length:,} {kind} values."
        if not self.runtime:
            return facts
        return (
            f"{facts} A stream loads others, in natural order, as words that count "
            f"`2**{-self._point}` each, from {-self._stored.one:,} to {self._stored.one:,}."
        )
