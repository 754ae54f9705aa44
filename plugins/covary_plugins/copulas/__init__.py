"""Row samplers that join the marginals with a copula."""

from typing import Any

import covary
from covary_plugins.copulas.norta import Norta
from covary_plugins.copulas.t_copula import TCopula


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"norta": Norta, "t-copula": TCopula}
