"""A host program's warnings and filters, while covary works on another thread."""

import pickle
import threading
import types
import warnings

import numpy as np
import pytest
import scipy.stats

import covary
import workload
from covary import kit
from covary.plots import html
from helpers import ROOT
from hosting import TIMEOUT, Gate, another_thread_inside, in_thread


def assert_host_is_undisturbed(gate, work):
    """While `work` stands at the gate, the host warns and adds a filter. Both must count."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        before = list(warnings.filters)
        with gate.holding(work):
            warnings.warn("Glyph during", stacklevel=1)
            assert len(caught) == 1
            warnings.filterwarnings("ignore", "the host's own")
            added = warnings.filters[0]
        warnings.warn("Glyph after", stacklevel=1)
        assert warnings.filters == [added, *before]
    assert [str(warning.message) for warning in caught] == ["Glyph during", "Glyph after"]


def test_a_scipy_marginal_hides_only_its_own_warnings():
    gate = Gate()

    class Noisy(scipy.stats.rv_continuous):
        def _ppf(self, p):
            warnings.warn("from SciPy", stacklevel=1)
            gate.stop_here()
            return p

    law = Noisy(a=0, b=1)()
    assert_host_is_undisturbed(gate, lambda: covary.marginal(law).ppf([0.3]))


def test_a_picture_hides_only_its_own_warnings():
    gate = Gate()

    def savefig(*_, **__):
        warnings.warn("Glyph 20215 missing", stacklevel=1)
        gate.stop_here()

    assert_host_is_undisturbed(gate, lambda: html.image(types.SimpleNamespace(savefig=savefig)))


def test_a_repair_through_cvxpy_leaves_the_filters_alone(monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    gate = Gate()
    solve = SolvingChain.solve_via_data

    def held(*arguments, **options):
        gate.stop_here()
        return solve(*arguments, **options)

    monkeypatch.setattr(SolvingChain, "solve_via_data", held)
    assert_host_is_undisturbed(gate, lambda: covary.repair(workload.triple(0.9, 0.9, -0.9), "l1"))


def test_an_inaccurate_solve_gives_no_warning_from_cvxpy():
    rough = covary.plugin("l1", solver="scs", max_iterations=5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        covary.repair(workload.triple(0.9, 0.8, -0.7), rough)
    assert {warning.category for warning in caught} <= {covary.CovaryWarning}


def test_compiling_leaves_the_filters_alone():
    from numba.core.errors import WarningsFixer
    from numba.extending import overload

    gate = Gate()
    numbas_own = WarningsFixer.catch_warnings

    def marker(x): ...

    @overload(marker)
    def while_types_are_inferred(x):
        gate.stop_here()
        return lambda x: x

    # A function with no source file is never found in the cache.
    loop = kit.compiled(eval("lambda x: marker(x)", {"marker": marker, "__name__": "loops"}))
    assert_host_is_undisturbed(gate, lambda: loop(1.0))
    assert WarningsFixer.catch_warnings is numbas_own


def test_repairs_on_four_threads_agree_and_leave_the_filters():
    matrix = workload.triple(0.9, 0.8, -0.7)
    alone = covary.repair(matrix, "l1").values
    before = list(warnings.filters)
    together = threading.Barrier(4, timeout=TIMEOUT)

    def repairs():
        together.wait()
        return [covary.repair(matrix, "l1").values for _ in range(3)]

    for future in [in_thread(repairs) for _ in range(4)]:
        assert np.allclose(future.result(TIMEOUT), alone, rtol=0, atol=1e-9)
    assert warnings.filters == before


def test_blocks_nest_and_ignore_only_what_matches():
    from covary.base.quiet import ignore_warnings

    with ignore_warnings("outer"):
        with ignore_warnings("inner"):
            warnings.warn("outer", stacklevel=1)
            warnings.warn("inner", stacklevel=1)
        warnings.warn("outer", stacklevel=1)
        with pytest.raises(UserWarning):
            warnings.warn("inner", stacklevel=1)


def test_a_copy_of_the_filters_ignores_nothing_once_the_block_has_ended():
    from covary.base.quiet import ignore_warnings

    with ignore_warnings():
        copied = list(warnings.filters)
    with warnings.catch_warnings(), pytest.raises(UserWarning):
        warnings.filters[:] = copied
        warnings.warn("later", stacklevel=1)


def test_the_filters_can_be_pickled_for_a_worker_process():
    from covary.base.quiet import ignore_warnings

    with another_thread_inside(ignore_warnings()):
        pattern = pickle.loads(pickle.dumps(warnings.filters[0]))[1]
    assert pattern.match("anything") is None


def test_only_the_command_line_swaps_the_filters():
    sources = [*(ROOT / "framework").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]
    swapping = [
        path.relative_to(ROOT).as_posix()
        for path in sources
        if "catch_warnings(" in path.read_text(encoding="utf-8") and path.parent.name != "cli"
    ]
    assert swapping == []
