"""The copulas that have a parameter for each pair.

`norta`, `t_copula` and `grouped_t` are put together from these parts:

- Matching finds the copula's own matrix: `matching`, which chooses among `whole` (with
  `refining`), `classes` and `fitted` (with `worst_pairs`).
- Mixing draws scores that have that matrix: `mixing`, with `roots`.
- Conditioning draws scores when some are known: `conditioning`, with `known_scores` and
  `truncated_normal`.
- `density` gives the joint law its formulas. `elliptical` joins it to the other three.

`student` and `student_loops` convert between t scores and normal scores.
"""

from typing import Any

import covary
from covary_plugins.copulas.grouped_t import GroupedT
from covary_plugins.copulas.norta import Norta
from covary_plugins.copulas.t_copula import TCopula


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"norta": Norta, "t-copula": TCopula, "grouped-t": GroupedT}
