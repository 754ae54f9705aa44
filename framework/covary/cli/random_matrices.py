"""The command `matrices`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import attrs
import numpy as np
import typer

import covary
from covary.api.random_matrices import draw_matrices, matrix_law
from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.files import files_read
from covary.base.formats import Chunks
from covary.base.notes import pair_name
from covary.cli import console, options, progress, say
from covary.io.format import ArrowTable
from covary.matrix.names import default_names
from covary.run.arrow_columns import arrow_column
from covary.steps.noise import resolve_seed

Order = Annotated[int | None, typer.Option(metavar="D", help="The number of rows and columns.")]
MatrixSampler = Annotated[
    str,
    typer.Option(metavar="S", help="onion, cholesky-mh, c-vine, polar, rejection, or a plugin."),
]
Eta = Annotated[
    float, typer.Option(metavar="X", help="The density is proportional to det^(eta - 1).")
]
Around = Annotated[str | None, typer.Option(metavar="FILE", help="Draw around this matrix.")]
Spread = Annotated[
    float | None,
    typer.Option(metavar="X", help="With --around, each entry's deviation. The default is 0.1."),
]


@attrs.frozen(eq=False)
class _Matrices:
    """An (n, d, d) array as a part of `Chunks`. As a table, it has a column for each pair."""

    values: Array
    names: Sequence[str]
    labels: Mapping[str, object] = attrs.field(factory=dict)

    def to_arrow(self) -> ArrowTable:
        import pyarrow

        order = len(self.names)
        pairs = np.transpose(np.triu_indices(order, 1)) if order > 1 else [(0, 0)]
        columns = [arrow_column(self.values[:, i, j]) for i, j in pairs]
        headings = [pair_name(self.names[i], self.names[j]) for i, j in pairs]
        return pyarrow.Table.from_arrays(columns, headings)


def matrices(
    order: Order = None,
    n: options.Count = None,
    sampler: MatrixSampler = "onion",
    eta: Eta = 1.0,
    around: Around = None,
    spread: Spread = None,
    fixed: options.Fixed = None,
    seed: options.Seed = None,
    output: options.Output = None,
) -> None:
    size = options.count(n, 1)
    rng = resolve_seed(seed)
    centre = None
    with files_read() as read:
        if around is not None and sampler == "onion":
            centre = covary.Correlation(around, **options.controls(fixed))
            order = order or len(centre)
            for note in centre.notes:
                say(f"- {note}")
        elif order is None or around or fixed or spread is not None:
            raise CovaryError(
                "give --order and perhaps --sampler; or --around and perhaps --spread and --fixed."
            )
    console.check_outputs(read, output=output, rows=size)
    law = matrix_law(order, eta, centre, spread)
    with progress.working("Drawing"):
        result = draw_matrices(law, size, None if around else sampler, rng)
    names = default_names(order) if centre is None else centre.labels
    console.write_rows(Chunks([_Matrices(result.value, names)], size), output)
    say(
        f"{size:,} matrices of order {order}, sampler {'around' if around else sampler}, eta "
        f"{eta:g}, seed {rng}{_averages(result.details)}"
    )


def _averages(details: Mapping[str, Any]) -> str:
    """What the sampler says of its work, such as how many proposals it accepted."""
    figures = {key: value for key, value in details.items() if key != "factors"}
    return "".join(
        f", {key.replace('_', ' ')} {np.mean(value):.4g}" for key, value in figures.items()
    )
