"""The compiled loops of `roots`. Input k of a group has the line `lines[members[k]]`.

Each sum is taken in the order of the members, so no value depends on how the inputs were listed.
"""

import numpy as np

from covary import kit
from covary.kit import Array, Indices


@kit.compiled
def sum_by_class(lines: Array, members: Indices, member_of: Indices, sums: Array) -> None:
    for k in range(len(members)):
        line, total = lines[members[k]], sums[member_of[k]]
        for row in range(len(line)):
            total[row] += line[row]


@kit.compiled
def shift_by_class(
    lines: Array, members: Indices, member_of: Indices, own_share: Array, shifts: Array
) -> None:
    for k in range(len(members)):
        line, shift = lines[members[k]], shifts[member_of[k]]
        share = own_share[member_of[k]]
        for row in range(len(line)):
            line[row] = share * line[row] + shift[row]


@kit.compiled
def project(lines: Array, members: Indices, directions: Array, along: Array) -> None:
    # The processor works on several rows at once only in a line that is known to be contiguous.
    line = np.empty(lines.shape[1])
    for k in range(len(members)):
        line[:] = lines[members[k]]
        for factor in range(len(along)):
            weight, total = directions[k, factor], along[factor]
            for row in range(len(line)):
                total[row] += weight * line[row]


@kit.compiled
def add_factors(
    lines: Array, members: Indices, own_share: Array, loadings: Array, factors: Array
) -> None:
    common = np.empty(lines.shape[1])
    for k in range(len(members)):
        common[:] = 0
        for factor in range(len(factors)):
            loading, values = loadings[k, factor], factors[factor]
            # In a model by sector, most loadings are 0.
            if loading != 0:
                for row in range(len(common)):
                    common[row] += loading * values[row]
        line, share = lines[members[k]], own_share[k]
        for row in range(len(common)):
            line[row] = share * line[row] + common[row]
