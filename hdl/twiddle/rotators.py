"""The cheapest rotator for the values that a coefficient can take, and how it is told them."""

from amaranth.hdl import ShapeLike

from parafft.hdl.base.sample import packed, sample
from parafft.hdl.ir.operations import EXACT, Products
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers, RootSet, roots

from .adder_rotators import ConstantRotator, TrivialRotator, W8Rotator
from .complex_multiplier import ComplexMultiplier
from .fused_multiplier import FusedMultiplier
from .rotator import Rotator


def rotator_for(
    root_set: RootSet,
    width: int,
    fraction: int,
    *,
    products: Products = EXACT,
    depths: Pipelining = DEEP,
    lead: int = Rotator.lead,
) -> Rotator:
    """`lead` is for a `ComplexMultiplier`. All other kinds have that of `Rotator`."""
    if root_set.fixed:
        return ConstantRotator(width, fraction, root_set, depths=depths.or_deep())
    if root_set.general and FusedMultiplier.fits(width, fraction, products, depths):
        return FusedMultiplier(width, fraction, products, depths)
    if root_set.general:
        return ComplexMultiplier(width, fraction, products=products, depths=depths, lead=lead)
    if root_set.order == 8:
        return W8Rotator(width, fraction, root_set.largest, depths=depths)
    return TrivialRotator(width, fraction, root_set.largest * 4 // root_set.order, depths=depths)


def coefficient_shape(root_set: RootSet, fraction: int) -> ShapeLike:
    """The shape of that rotator's `w`."""
    if root_set.general:
        return sample(fraction + 2)
    return 0 if root_set.fixed else range(root_set.largest * max(1, 4 // root_set.order) + 1)


def coefficient_words(root_set: RootSet, exponents: Integers, fraction: int) -> list[int]:
    """The bits of that rotator's `w`, for each of these powers of `w_order`."""
    if not root_set.general:
        return list((exponents * max(1, 4 // root_set.order)).tolist())
    re, im = roots(root_set.order, exponents, fraction)
    return [packed(c, s, fraction + 2) for c, s in zip(re.tolist(), im.tolist(), strict=True)]
