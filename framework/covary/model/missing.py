"""The shares of a Target's cells that are left empty, as those of its data were."""

from collections.abc import Mapping

from covary.base.arguments import real_number
from covary.base.errors import CovaryError, located
from covary.matrix.names import positions


def read_missing(stated: Mapping[str, float] | None, names: tuple[str, ...]) -> dict[str, float]:
    if stated is None:
        return {}
    with located("missing"):
        if not isinstance(stated, Mapping):
            raise CovaryError("give each input's share of empty cells, as in {'age': 0.05}.")
        own = [names[place] for place in positions(stated, names)]
        shares = {
            name: real_number(f"the share of '{name}'", share, 0, 1)
            for name, share in zip(own, stated.values(), strict=True)
        }
    return {name: share for name, share in shares.items() if share}
