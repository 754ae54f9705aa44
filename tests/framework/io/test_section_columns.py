"""Columns of sections that are headed group, category or sector, in tables of inputs."""

import pytest

import covary
from helpers import refused, same, told

HEADINGS = ["section", "Group", "category", "SECTOR"]


@pytest.mark.parametrize("heading", HEADINGS)
def test_each_heading_gives_sections_that_a_formula_can_sum(write, heading):
    rows = f"name,distribution,{heading}\na,gamma(2),civil\nb,gamma(3),Civil\nc,gamma(4),fees\n"
    sections = {"civil": ("a", "b"), "fees": ("c",)}
    assert covary.load(write("plain.csv", rows)).sections == sections
    target = covary.load(write("summed.csv", rows + "d,sum(civil),\n"))
    assert target.sections == sections
    a, b, _, d = covary.sample(target, 50, rng=1).values.T
    same(d, a + b)


def test_section_comes_before_the_other_headings(write):
    target = covary.load(write("t.csv", "name,group,section,distribution\na,x,y,gamma(2)"))
    assert target.sections == {"y": ("a",)}
    assert "column 'group'" in told(target)


@pytest.mark.parametrize(
    "groups",
    [
        ["labour", "labour", "x", "x"],  # An input's name, which a formula uses.
        ["LABOUR", "Steel", "x", "x"],
        ["2", "2", "1", "1"],
        ["pi", "pi", "", ""],
        ["steel-labour", "labour/steel", "x", ""],
        ["*", "*", "x", "x"],
        ["site works", "site-works", "x", "x"],
        ["total", "total", "total", "total"],
        ["max", "gamma", "and", "if"],
        ["#N/A", "x", "=1/0", "x"],
    ],
)
@pytest.mark.parametrize("heading", HEADINGS[1:])
def test_groups_that_no_formula_needs_change_no_row_and_give_no_warning(write, heading, groups):
    table = [
        ["name", "distribution", "output"],
        ["labour", "gamma(2)", ""],
        ["steel", "pi * gamma(2)", ""],
        ["ratio", "max(labour/steel, pi)", ""],
        ["total", "2 * Labour + steel", "yes"],
    ]
    grouped = [[*row, group] for row, group in zip(table, [heading, *groups], strict=True)]
    before = covary.sample(covary.load(write("before.xlsx", {"inputs": table})), 20, rng=1)
    target = covary.load(write("after.xlsx", {"inputs": grouped}))
    assert {note.kind for note in target.notes} == {"info"}
    after = covary.sample(target, 20, rng=1)
    assert after.names == before.names
    same(after.values, before.values)


def test_a_group_with_the_name_of_an_input_means_the_input(write):
    rows = "name,distribution,group\nSteel,gamma(2),steel\nbolts,gamma(3),steel"
    target = covary.load(write("t.csv", rows))
    assert target.sections == {"Steel": ("Steel", "bolts")}
    assert covary.prepare(target).select(["steel"]).names == ("Steel",)


def test_a_group_that_is_summed_is_held_to_the_rules_of_a_section(write):
    rows = "name,distribution,group,output\na,gamma(2),x,\nb,2*a,x,yes\nc,sum(x),,"
    with refused("'b' is an output, so sum.x. would leave it out. Empty its cell under 'group'"):
        covary.load(write("t.csv", rows))
