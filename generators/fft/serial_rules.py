"""What the serial engine needs of the other options. See `rules`."""

from parafft.generators.support.advice import Options, Refusal

from .options import FftSpec, processor_count


def serial_basics(spec: FftSpec) -> None:
    """It is one processor with one radix-2 butterfly. The iterative engine has all the rest."""
    if spec.engine != "serial":
        return
    way: Options
    if processor_count(spec) > 1:
        cause, way = "is a single processor", {"processors": 1}
    elif (spec.lanes or 1) > 1 + spec.real:
        cause, way = "has one lane", {"lanes": 1}
    elif spec.split:
        cause, way = "is a single processor, so there is nothing to split", {"split": False}
    elif spec.butterfly == "bpe" or spec.bpes:
        cause, way = "has one real multiplier and no BPEs", {"butterfly": "factored", "bpes": None}
    elif isinstance(spec.radix, tuple) and max(spec.radix) > 2:
        cause, way = "has only a radix-2 butterfly", {"radix": None}
    else:
        return
    raise Refusal(f"The serial engine {cause}.", way, {"engine": "iterative"})
