"""Archimedean copulas: C(u₁, ..., u_d) = ψ(φ(u₁) + ... + φ(u_d)), where φ is the inverse of ψ.

`generators` has each family's ψ, and `member` does the rest for any of them. `pairs` has the two
copulas of negative dependence, which only two inputs can have. All work is in logarithms
(`logarithms`), since φ spans thousands of powers of ten under strong dependence.
"""

from typing import Any

import covary
from covary_plugins.archimedean.families import Clayton, Frank, Gumbel, Joe


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"clayton": Clayton, "gumbel": Gumbel, "frank": Frank, "joe": Joe}
