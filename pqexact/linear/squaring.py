"""Squaring a matrix of balls whose columns sum to 1, without piling up the errors of its input.

A plain product forgets that the errors within a column cancel, so each squaring doubles every
radius. But entry (i, j) of the square is a mean of row i, weighted by column j. So for any c it is
c + sum((M[i, k] - c) M[k, j]), in which the errors of column j hardly count once the chain has
mixed, and the entries of the row are near c. The plain product is the better one for small entries.
"""

from __future__ import annotations

from flint import arb, arb_mat, ctx

_SLACK = 32  # bits that our own rounding may have taken


def is_coarse(entries: list[arb]) -> bool:
    """Whether they have errors of their own, which more precision would not remove."""
    return any(x > 0 and x.rel_accuracy_bits() < ctx.prec - _SLACK for x in entries)


def squared_stochastic(matrix: arb_mat) -> arb_mat:
    size = matrix.nrows()
    centres = arb_mat([[max(x.mid() for x in row)] * size for row in matrix.tolist()])
    plain, centred = matrix * matrix, (matrix - centres) * matrix + centres
    pairs = zip(plain.entries(), centred.entries(), strict=True)
    return arb_mat(size, size, [x if x.rad() <= y.rad() else y for x, y in pairs])
