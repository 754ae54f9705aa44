"""An example covary plugin: a copula, a marginal and a file format."""

import json
from collections.abc import Iterable
from typing import BinaryIO

import attrs
import numpy as np
import pyarrow as pa

import covary
from covary import kit

# The quantile function divides by each shape.
SMALLEST_SHAPE = 1e-3


@attrs.frozen
class CommonShock(covary.Copula):
    """Each input takes the greater of its own shock and one that all inputs share.

    Parameters
    ----------
    flip : bool, default False
        Whether to turn it over, so that the inputs are small together.
    """

    flip: bool = kit.flag(False)

    # Theta is the chance that the shared shock is the greater. `uniforms` divides by it.
    parameter_range = (1e-9, 1 - 1e-9)
    shared_streams = 1

    def uniforms(self, theta: float, own: kit.Array, shared: kit.Array) -> kit.Array:
        return kit.floats(np.maximum(own ** (1 / (1 - theta)), shared ** (1 / theta)))

    def cdf(self, theta: float, u: kit.Array, v: kit.Array) -> kit.Array:
        return kit.floats(np.minimum(u, v) ** theta * (u * v) ** (1 - theta))

    def kendall(self, theta: float) -> float:
        return theta / (2 - theta)


@attrs.frozen
class Kumaraswamy:
    """kumaraswamy(a, b): a distribution on [0, 1], much like the beta.

    Parameters
    ----------
    a, b : float, default 1
        The shapes. Its distribution function is 1 - (1 - x^a)^b.
    """

    a: float = kit.number(1.0, low=SMALLEST_SHAPE)
    b: float = kit.number(1.0, low=SMALLEST_SHAPE)

    def ppf(self, p: kit.Array) -> kit.Array:
        # This is 1 - (1 - p)^(1/b), in a form that keeps its digits for a small p.
        x_to_the_a = -np.expm1(np.log1p(-p) / self.b)
        return kit.floats(x_to_the_a ** (1 / self.a))


class JsonLines(covary.Format):
    """Writes each row as a JSON object, on a line of its own."""

    suffixes = (".jsonl",)

    def write_table(self, chunks: Iterable[pa.Table], file: BinaryIO) -> None:
        for chunk in chunks:
            for row in chunk.to_pylist():
                file.write(json.dumps(row, default=str).encode() + b"\n")


@covary.hookimpl
def covary_samplers() -> dict[str, type[CommonShock]]:
    return {"common-shock": CommonShock}


@covary.hookimpl
def covary_marginals() -> dict[str, type[Kumaraswamy]]:
    return {"kumaraswamy": Kumaraswamy}


@covary.hookimpl
def covary_formats() -> dict[str, type[JsonLines]]:
    return {"json-lines": JsonLines}
