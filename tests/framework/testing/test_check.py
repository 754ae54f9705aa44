"""`covary.testing.check` takes whatever a hook registers, and rejects a wrong one of each kind."""

import importlib
import statistics
import types

import attrs
import numpy as np
import pytest
import scipy.special
import scipy.stats as st

import covary
from covary import kit
from covary.base.errors import PluginError
from covary.testing import check, kinds
from helpers import ROOT, UNIFORM, warned


def fails(match):
    return pytest.raises(AssertionError, match=match)


@attrs.frozen
class Stretched(covary.Sampler):
    """It keeps its promise only if the factor is 1."""

    factor: float = 1
    promises = frozenset({"marginals"})

    def prepare(self, spec, context):
        return covary.Result(kit.Quantiles.of(spec))

    def draw(self, plan, noise):
        return covary.Result(self.factor * plan.at(noise.normal(plan.names)))


@attrs.frozen
class Shifted(covary.Transform):
    """It keeps the marginals only if the shift is 0."""

    shift: float = 0
    keeps = frozenset({"marginals"})

    def apply(self, values, target, noise, context):
        return covary.Result(values + self.shift)


@attrs.frozen
class Shrunk(covary.Repairer):
    """Its result is valid only if little is kept."""

    kept: float = 0

    def repair(self, problem):
        return covary.Result(self.kept * problem.values + (1 - self.kept) * np.eye(len(problem)))


@attrs.frozen
class Ramp:
    """Its stated moments are right only if the top is 1."""

    top: float = 1
    mean = 1 / 2
    var = 1 / 12

    def ppf(self, p):
        return self.top * p


def ramp(top):
    return Ramp(top)


def default_ramp(top=1):
    return Ramp(top)


def hooks(**listed):
    """An object with a hook for each keyword, such as `samplers={"name": factory}`."""

    def hook(factories):
        return covary.hookimpl(lambda: factories)

    return types.SimpleNamespace(**{f"covary_{kind}": hook(listed[kind]) for kind in listed})


EACH_KIND = pytest.mark.parametrize(
    ("hook", "factory", "option", "wrong", "fault"),
    [
        ("samplers", Stretched, "factor", 2, "exact marginals"),
        ("transforms", Shifted, "shift", 1, "exact marginals"),
        ("repairers", Shrunk, "kept", 1, "its result is invalid"),
        ("marginals", Ramp, "top", 2, "its mean is 1, not 0.5"),
        ("marginals", default_ramp, "top", 2, "its mean is 1, not 0.5"),
    ],
    ids=["sampler", "transform", "repairer", "marginal class", "marginal function"],
)


@EACH_KIND
def test_a_factory_or_what_it_makes(hook, factory, option, wrong, fault):
    check(factory)
    check(plugin=factory())
    with fails(fault):
        check(factory(wrong))
    with fails(fault):
        check(factory, wrong)
    with fails(fault):
        check(factory, **{option: wrong})


@EACH_KIND
def test_a_name(hook, factory, option, wrong, fault, own_registry):
    covary.register(factory, "mine")
    check("mine")
    with fails(fault):
        check(f"mine({wrong})")
    with fails(fault):
        check("mine", wrong)


@EACH_KIND
def test_an_object_with_hooks(hook, factory, option, wrong, fault):
    holder = hooks(**{hook: {"my-own": factory}})
    check(holder)
    for parameters in (wrong, (wrong,), {option: wrong}):
        with fails(f"my-own fails .*{fault}"):
            check(holder, my_own=parameters)


def test_a_function_that_makes_a_step():
    check(lambda: Shrunk(0))
    with fails("its result is invalid"):
        check(lambda: Shrunk(1))


def test_the_example_package(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/covary-shock")
    check(importlib.import_module("covary_shock"), kumaraswamy=(2, 3))


def test_a_factory_that_needs_parameters_says_so():
    check(ramp, 1)
    with fails("ramp cannot be built without parameters: it takes top"):
        check(ramp)
    with fails("without parameters: it takes low, high"):
        check(lambda low, high: st.uniform(low, high - low))


def test_scipys_families_take_parameters():
    check(st.gamma, 2, scale=3)
    check("scipy.gamma", 2, scale=3)


def array_quantiles(p):
    return p.clip(0.1)


def falling_with_a_default(p=0.5):
    return -p


@pytest.mark.parametrize(
    "function", [scipy.special.ndtri, statistics.NormalDist().inv_cdf, array_quantiles]
)
def test_a_quantile_function_is_not_taken_for_a_factory(function):
    check(function)


def test_a_wrong_quantile_function_is_not_taken_for_a_factory():
    with fails("rising"):
        check(falling_with_a_default)
    with fails("quantile function .* failed .*KeyError"):
        check(lambda p: {}["missing"])


def test_hooks_name_what_could_not_be_built_and_check_the_rest():
    def choosy(top=None):
        raise covary.CovaryError("give a top.")

    listed = {"ramp": ramp, "choosy": choosy, "fine": Ramp}
    with warned(r"^'ramp' was not .*takes top.* ramp=\(...\). 'choosy' was not .*give a top[^']*$"):
        check(hooks(marginals=listed))
    check(hooks(marginals={"ramp": ramp}), ramp=(1,))

    with pytest.raises(AssertionError) as caught:
        check(hooks(marginals=listed, repairers={"lazy": lambda: Shrunk(1)}), fine=2)
    starts = [line.split()[:2] for line in str(caught.value).splitlines()]
    assert starts == [["lazy", "fails"], ["fine", "fails"], ["'ramp'", "was"], ["'choosy'", "was"]]


def test_a_kind_with_no_check_is_not_passed_in_silence(monkeypatch):
    monkeypatch.delitem(kinds.KINDS, "repairer")
    with warned("'shrunk' was not checked, as a repairer has no check"):
        check(hooks(repairers={"shrunk": Shrunk}))


@pytest.mark.parametrize(
    ("holder", "fault"),
    [
        (hooks(marginals={"crash": lambda: 1 / 0}), "crash fails .*ZeroDivisionError"),
        (hooks(samplers={"odd": Shifted}), "listed as a sampler, but it is a Shifted"),
        (hooks(marginals={"odd": Shrunk}), "listed as a marginal, but it is a Shrunk"),
        (hooks(sampler={"misspelt": Stretched}), "unknown hook 'covary_sampler'"),
        (types.SimpleNamespace(covary_samplers=dict), "needs a hook, marked"),
        (types.ModuleType("empty"), "empty fails .*needs a hook"),
    ],
)
def test_wrong_hooks_fail(holder, fault):
    with fails(fault):
        check(holder)


def test_parameters_that_would_be_ignored_are_refused():
    holder = hooks(marginals={"ramp": ramp})
    with fails("lists no 'rmap'. Did you mean 'ramp'"):
        check(holder, rmap=1)
    with fails("under its name"):
        check(holder, 1)
    with fails("already built"):
        check(Shrunk(), 1)
    with fails("both in its text and after it"):
        check("gamma(2)", scale=3)
    with fails("names 2 steps"):
        check("sobol() | norta")


@attrs.frozen
class BadAtOneRow(Stretched):
    does: str = "refuse"

    def draw(self, plan, noise):
        if noise.n != 1:
            return super().draw(plan, noise)
        if self.does == "refuse":
            raise covary.CovaryError("the plugin needs two rows.") from ValueError()
        if self.does == "crash":
            raise ZeroDivisionError
        return covary.Result(np.zeros((2, 2)))


def test_a_refusal_is_allowed_whatever_its_words_and_a_crash_is_not():
    check(BadAtOneRow(does="refuse"))
    with fails("ZeroDivisionError"):
        check(BadAtOneRow(does="crash"))
    with fails(r"shape \(2, 2\)"):
        check(BadAtOneRow(does="misshape"))


class CrashesOnTies(Stretched):
    def prepare(self, spec, context):
        assert not any(len(law.atoms.values) for law in spec.marginals), "ties"
        return super().prepare(spec, context)


def test_a_crash_on_hard_marginals_is_not_taken_for_a_refusal():
    with fails("failed .*ties"):
        check(CrashesOnTies)


class AsksForUnlistedNoise(covary.Sampler):
    def draw(self, plan, noise):
        return covary.Result(noise.uniform(["unlisted"]))


def test_a_broken_contract_is_a_plugin_error():
    with pytest.raises(PluginError, match="does not list"):
        covary.sample(covary.Target([UNIFORM]), 4, ["sobol", AsksForUnlistedNoise()])
    with pytest.raises(PluginError, match="not valid"):
        covary.repair([[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]], Shrunk(1))
