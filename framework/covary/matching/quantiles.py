"""Quantile tables: from normal scores to the inputs' values, fast."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError, about_input
from covary.base.stages import stage
from covary.matching.quantile_table import QuantileTable
from covary.matching.shared_quantiles import SharedQuantiles
from covary.model.target import Target


@attrs.frozen(eq=False)
class Quantiles:
    """Fast tables that turn normal scores into the values of a target's inputs.

    They are right to 1e-10 in probability, and exact for discrete values. Build them once, with
    `Quantiles.of`, in a sampler's `prepare`.

    Attributes
    ----------
    names : tuple of str
        The inputs' names.
    tables : sequence
        The table of each input. Inputs with the same law share one. It is empty in a model of
        more than 5,000 inputs, whose tables are shared by shape.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> target = covary.Target({"height": "normal(170, 10)", "faults": "poisson(3)"})
    >>> quantiles = covary.kit.Quantiles.of(target)
    >>> quantiles.at(np.array([[0.0, 0.0], [2.0, -2.0]])).round(6).tolist()
    [[170.0, 3.0], [190.0, 0.0]]
    """

    names: tuple[str, ...]
    tables: Sequence[QuantileTable]
    _shared: SharedQuantiles | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def of(cls, target: Target) -> "Quantiles":
        """The tables for a target's inputs.

        Parameters
        ----------
        target : Target
            Gives the marginals. Its correlation is not used.

        Returns
        -------
        Quantiles
            The tables, in the order of `target.names`.

        Raises
        ------
        CovaryError
            If a marginal's quantiles fall, or are not finite. The message names the input.
        """
        if target._is_wide:
            return cls(target.names, (), shared=SharedQuantiles.of(target.names, target.marginals))
        by_law: dict[int, QuantileTable] = {}
        for name, law in zip(target.names, target.marginals, strict=True):
            if id(law) not in by_law:
                with about_input(name), stage(f"Tabulating {name}"):
                    by_law[id(law)] = QuantileTable(law, law.curve)
        return cls(target.names, [by_law[id(law)] for law in target.marginals])

    def at(self, scores: Array) -> Array:
        """The inputs' values at rows of normal scores. A score z stands for the probability Φ(z).

        Parameters
        ----------
        scores : ndarray of shape (n, d)
            A column for each input. A writable array of doubles whose columns are contiguous is
            overwritten, which saves a copy.

        Returns
        -------
        ndarray of shape (n, d)
            The values. For an input with labels, they are positions among its labels.

        Raises
        ------
        CovaryError
            If a quantile is not finite. The message names the input.
        """
        has_contiguous_columns = scores.strides[0] == scores.itemsize
        if scores.dtype == np.float64 and has_contiguous_columns and scores.flags.writeable:
            values = scores
        else:
            values = np.array(scores, dtype=np.float64, order="F")
        if self._shared is not None:
            self._shared.apply(values)
        for place, table in enumerate(self.tables):
            # Unlike `about_input`, a try costs nothing, and this runs for each column of a block.
            try:
                table.apply(values[:, place])
            except CovaryError as error:
                raise CovaryError(f"input '{self.names[place]}': {error}") from error.__cause__
        return values
