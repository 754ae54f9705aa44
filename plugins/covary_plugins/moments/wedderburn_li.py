"""Normal rows with an exact sample mean and covariance (Wedderburn 1975; Li 1992)."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.moments.wanted import Wanted

Plan = tuple[Wanted, tuple[str, ...]]

_SCORES = kit.floats([-6, -3, -1, -0.3, 0.5, 2, 4, 6])


@attrs.frozen
class WedderburnLi(covary.Sampler[covary.Target, Plan]):
    """Normal rows, rotated at random so that their mean and covariance are exact."""

    ddof: int = kit.whole(1, 0)

    promises = frozenset({"moments"})
    honours = kit.CONTROLS | {"pearson"}

    def prepare(self, spec: covary.Target, context: covary.Context) -> covary.Result[Plan]:
        for name, law in zip(spec.names, spec.marginals, strict=True):
            line = law.mean() + law.std() * _SCORES
            slack = 1e-8 * law.std() + 1e-15 * abs(law.mean())
            if not (law.var() < np.inf and (np.abs(law.at_scores(_SCORES) - line) <= slack).all()):
                raise covary.CovaryError(
                    f"input '{name}' is {law!r}, and 'wedderburn-li' serves only normal marginals. "
                    "Use 'norta | exact-moments', or 'latin-hypercube | iman-conover-rk | swap'."
                )
        wanted = Wanted.of(spec, context)
        streams = tuple(spec.names[i] for i in wanted.value.varying[: wanted.value.rank])
        return wanted.holding((wanted.value, streams))

    def draw(self, plan: Plan, noise: covary.Noise) -> covary.Result[Array]:
        wanted, streams = plan
        wanted.check_rows(noise.n, self.ddof)
        z = noise.normal(streams)
        # At full rank this makes the factor the symmetric root, which follows each input's stream.
        turn = wanted.vectors if wanted.rank == len(wanted.varying) else np.eye(wanted.rank)
        if noise.n > 4 * wanted.rank + 50:
            z -= z.mean(axis=0)
            # Tall noise is as a rule so well conditioned that Cholesky's factor gives its QR.
            gram = kit.gram(z.T)
            if kit.is_semidefinite(gram / noise.n, 0.05):
                mixing = np.linalg.solve(np.linalg.cholesky(gram).T, turn)
                return covary.Result(wanted.rows(z, mixing, self.ddof))
        q, r = np.linalg.qr(np.column_stack([np.ones(noise.n), z]))
        # Without these signs the rotation would not be uniform.
        basis = (q * np.where(np.diag(r) < 0, -1, 1))[:, 1:]
        return covary.Result(wanted.rows(basis, turn, self.ddof))
