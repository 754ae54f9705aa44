"""Each form of matrix against the same matrix written out by hand."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import covary
from covary import kit
from covary.matrix import stored
from covary.matrix.grouped import struck_out
from covary.matrix.linalg import component_labels, components
from helpers import close, refused, same

NAMES = [f"x{i}" for i in range(9)]
SECTIONS = {"s": NAMES[0:3], "t": NAMES[3:6], "u": NAMES[6:7]}
LABELS = [*NAMES, *SECTIONS]


def by_hand(statements):
    """Each cell from the most particular statement on it, or None if two rival each other."""
    home = {name: section for section, names in SECTIONS.items() for name in names}
    said = {frozenset(pair): value for pair, value in statements.items()}
    matrix = np.eye(len(NAMES))
    for (i, a), (j, b) in itertools.permutations(enumerate(NAMES), 2):
        mixed = {said.get(frozenset(p)) for p in [(a, home.get(b)), (home.get(a), b)]} - {None}
        if frozenset((a, b)) in said:
            matrix[i, j] = said[frozenset((a, b))]
        elif len(mixed) > 1:
            return None
        elif mixed:
            matrix[i, j] = mixed.pop()
        else:
            matrix[i, j] = said.get(frozenset((home.get(a), home.get(b))), np.nan)
    return matrix


PAIRS = [
    pair
    for pair in itertools.combinations_with_replacement(LABELS, 2)
    if pair[0] != pair[1] or pair[0] in SECTIONS
]
STATEMENTS = st.dictionaries(
    st.sampled_from(PAIRS) | st.sampled_from(PAIRS[-6:]), st.sampled_from([0, 0.1, 0.2, -0.1])
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(STATEMENTS, st.permutations(range(9)), st.sampled_from(["blank", "zero"]))
def test_statements_give_the_matrix_written_by_hand(tmp_path_factory, statements, order, unstated):
    wanted = by_hand(statements)
    laws = dict.fromkeys(NAMES, "gamma(2)")
    if wanted is None:
        with refused("State that pair itself"):
            covary.Target(laws, statements, sections=SECTIONS)
        return
    if unstated == "zero":
        wanted = np.nan_to_num(wanted)
    target = covary.Target(laws, statements, sections=SECTIONS, unstated=unstated)
    stated = target.correlation
    same(stated.values, wanted)
    same(stated.entries.at(*np.indices((9, 9))), wanted)
    same(stated.select(order[:5]).values, wanted[np.ix_(order[:5], order[:5])])
    same(stated.aligned([NAMES[k] for k in order]).values, wanted[np.ix_(order, order)])
    assert target._stated_count == np.count_nonzero(~np.isnan(np.triu(wanted, 1))) - 45
    assert ("blanks" in stated.controls) == np.isnan(wanted).any()

    # The telling pairs show every value but a zero that stands for "unstated".
    off_diagonal = wanted[~np.eye(9, dtype=bool)]
    shown = stated.entries.at(*stated.entries.telling_pairs())
    assert set(np.nan_to_num(off_diagonal)) - {0} <= set(shown)
    for a, b in itertools.combinations(range(9), 2):
        if covary.kit.input_kinds(stated)[a] == covary.kit.input_kinds(stated)[b]:
            same(np.delete(wanted[a], [a, b]), np.delete(wanted[b], [a, b]))
    group_of = target._group_of
    assert all(group_of[i] == group_of[j] for i, j in np.argwhere(np.nan_to_num(wanted)))

    path = tmp_path_factory.getbasetemp() / "sections.toml"
    target.save(path)
    same(covary.load(path).correlation.values, wanted)


def random_classes(rng, sizes, blanks):
    loadings = rng.uniform(-0.5, 0.6, (len(sizes), 2))
    table = loadings @ loadings.T
    for k, m in blanks:
        table[k, m] = table[m, k] = np.nan
    table[np.diag(np.array(sizes) == 1)] = 1
    return kit.Classes(np.repeat(np.arange(len(sizes)), sizes), table)


@pytest.mark.parametrize(
    "blanks",
    [[], [(0, 1)], [(0, 0)], [(0, 0), (1, 1), (2, 2)], [(0, 2), (1, 3)], [(0, 2), (1, 3), (1, 1)]],
)
@pytest.mark.parametrize("seed", range(3))
def test_classes_are_completed_as_their_whole_matrix_is(blanks, seed):
    classes = random_classes(np.random.default_rng(seed), [7, 12, 3, 1], blanks)
    close(np.asarray(classes.completed()), kit.complete(np.array(classes)), 1e-8)


def test_a_blank_within_very_large_classes_has_its_closed_form():
    """Members are related only through the other class: b = r² / (b + (1 - b)/n)."""
    n = 400_000
    classes = kit.Classes(np.repeat([0, 1], n), np.array([[np.nan, 0.2], [0.2, np.nan]]))
    within = classes.completed().table.diagonal()
    close(within, max(np.roots([1 - 1 / n, 1 / n, -0.04])), 1e-8)


def test_a_blank_is_filled_beside_classes_that_are_all_but_singular():
    n, within = 33_000, 0.3
    between = (within + (1 - within) / n) * (1 - 1e-7)
    table = np.array([[within, between, np.nan], [between, within, 0.3], [np.nan, 0.3, np.nan]])
    completed = kit.Classes(np.repeat([0, 1, 2], n), table).completed()
    close(completed.table[2], 0.3, 1e-3)
    assert kit.is_semidefinite(completed.of_means)


def test_many_classes_with_a_blank_diagonal_are_completed():
    table = np.full((60, 60), 0.1)
    np.fill_diagonal(table, np.nan)
    classes = kit.Classes(np.repeat(np.arange(60), 5), table)
    inverse = np.linalg.inv(np.asarray(classes.completed()))
    close(inverse[np.isnan(np.asarray(classes))], 0, 1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_classes_are_valid_just_when_their_whole_matrix_is(seed):
    rng = np.random.default_rng(seed)
    table = rng.uniform(-0.3, 0.5, (3, 3))
    classes = kit.Classes(rng.permutation(np.repeat([0, 1, 2], [2, 5, 9])), (table + table.T) / 2)
    is_valid = np.linalg.eigvalsh(np.asarray(classes))[0] >= 0
    assert (classes.completed() is not None) == is_valid
    assert classes._contradicts() != is_valid


def test_groups_are_joined_and_struck_out_without_being_written_out():
    classes = random_classes(np.random.default_rng(0), [100, 150], [])
    groups = [np.arange(20, 270)[::-1], np.array([3, 290])]
    pair = np.array([[1, 0.5], [0.5, 1]])
    wanted = np.eye(300)
    wanted[np.ix_(groups[0], groups[0])] = np.asarray(classes)
    wanted[3, 290] = wanted[290, 3] = 0.5
    joined = kit.by_group(300, groups, [classes, pair])
    assert joined.parts[0] is classes
    same(np.asarray(joined), wanted)
    assert set(joined.at(*joined.telling_pairs())) == set(wanted.ravel()) - {0, 1}
    same(np.asarray(stored.from_stored(stored.to_stored(joined))), wanted)
    wanted[3] = wanted[:, 3] = np.nan
    same(np.asarray(struck_out(joined, np.array([3]))), wanted)


@pytest.mark.parametrize("seed", range(10))
def test_a_list_of_links_has_the_components_of_its_table(seed):
    i, j = np.random.default_rng(seed).integers(60, size=(2, 45))
    links = np.zeros((60, 60), dtype=bool)
    links[i, j] = links[j, i] = True
    labels = component_labels(60, i, j)
    for members in components(links):
        same(np.flatnonzero(labels == members[0]), members)
