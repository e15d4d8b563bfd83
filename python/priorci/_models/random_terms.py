"""Random terms: what their variances do to the cell means (docs/method/random_terms.md).

All is in units of the runs' own variance σ², so V = I + Z D Zᵀ, where Z marks each run's units and
D holds each unit's *ratio*: its term's variance over σ². Least squares without the terms comes
first, and leaves the projection M. Everything then follows from matrices of units by units:

    A = ZᵀMZ = C − BBᵀ        R = (I + AD)⁻¹        S = ZᵀPZ = RA

C is block diagonal, as the units fall into groups that share no run, and B has few columns. So
Woodbury's identity gives R from the small blocks, and the cost grows in proportion to the rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._checks import Array, Indices
from .._design.layout import Layout
from .._phrases import joined
from .adjusting import MOST_OTHER_BLOCKS, AdjustedMeans, connected, indicators_of
from .block_diagonal import block_product, dense_blocks, inverses, rows_by_group
from .kenward_roger import Precision, quadratic_forms

MOST_UNITS = 2000  # in one group, which needs a dense matrix of them
_FEW_BLOCKS = 100  # so many are cheaper as columns of B than as links that enlarge the groups
_NO_RATIO = 1e-60  # This stands for a ratio of 0, so that its root can be divided by.
_CONFOUNDED = 1e-9  # a share of a term's information that is only rounding
_BALANCED = 1e-9  # the same for the weights' sum within a unit, over the weights' length


class RandomTerms:
    """The matrices of a layout's random terms that do not depend on their variances.

    The units are renumbered group by group, with the groups of one size together, so that each size
    is one array of dense blocks.
    """

    def __init__(self, layout: Layout, means: AdjustedMeans) -> None:
        """Find Z, and the blocks C and columns B of A = C − BBᵀ.

        Refuse terms that have no variance of their own.
        """
        terms = layout.random
        self.means = means
        runs = len(layout.cells)
        self.names = [term.name for term in terms]
        self.df = runs - means.rank
        for term in terms:
            if term.count == runs:
                raise ValueError(
                    f"each unit of the random term {term.name!r} has one run, so the term is the "
                    "runs themselves, whose variance is always estimated: leave it out"
                )
        marks = indicators_of(terms)
        by_block = means.absorbed_basis().T @ marks
        groups, absorbs = self._groups(marks, by_block)
        self.absorbs_blocks = absorbs
        sizes = np.bincount(groups)[groups]
        order = np.lexsort((groups, sizes))
        self.marks, by_block = marks[:, order], by_block[:, order]  # Z
        self.term_of = np.repeat(np.arange(len(terms)), [term.count for term in terms])[order]
        self.members = [np.flatnonzero(self.term_of == k) for k in range(len(terms))]

        inner = self.marks.T @ self.marks
        self.blocks = dense_blocks(
            inner - by_block.T @ by_block if absorbs else inner, sizes[order]
        )
        others, self.sums = means.projections(self.marks)  # sums is Zᵀ of each mean's weights
        self.low_rank = others if absorbs else np.hstack([by_block.T.toarray(), others])
        self._refuse_confounded(layout)

    def is_balanced_in(self, weights: Array) -> bool:
        """Return whether these contrasts' weights sum to 0 within every unit."""
        lengths = np.linalg.norm(weights @ self.means.root, axis=1)
        sums = np.linalg.norm(np.linalg.qr(self.sums, mode="r") @ weights.T, axis=0)
        return bool((sums <= _BALANCED * lengths).all())

    def _groups(self, marks: sparse.csr_array, by_block: sparse.csr_array) -> tuple[Indices, bool]:
        """Return each unit's connected group, and whether the absorbed blocks are part of C.

        Many absorbed blocks are cheaper as links within C than as columns of B, unless they would
        make a group too large.
        """
        groups = connected(marks)
        if (largest := np.bincount(groups).max()) <= MOST_UNITS and by_block.shape[0] > _FEW_BLOCKS:
            linked = connected(sparse.vstack([marks, by_block]))
            if np.bincount(linked).max() <= MOST_UNITS:
                return linked, True
            if by_block.shape[0] > MOST_OTHER_BLOCKS:
                largest = np.bincount(linked).max()
        if largest > MOST_UNITS:
            raise ValueError(
                f"{largest:,} units of {joined(list(map(repr, self.names)))} are connected in one "
                f"group, but the limit is {MOST_UNITS:,}: leave a term out, or give the one with "
                "the fewest units as a `block`"
            )
        return groups, False

    def _refuse_confounded(self, layout: Layout) -> None:
        """Refuse a term whose variance is confounded with anything else."""
        information = Weighting(self, np.zeros(len(self.names))).information()
        earlier = [-1]  # the runs' own variance
        for k, name in enumerate(self.names):
            cause = None
            if information[k, -1] <= _CONFOUNDED * len(layout.cells):
                fixed = [f"the blocks of {term.name!r}" for term in layout.terms]
                if layout.covariates:
                    fixed.append("the covariates")
                cause = " or ".join(["the factors", *fixed])
            elif _is_singular(information, [-1, k]):
                cause = "the runs' own variance"
            elif _is_singular(information, [*earlier, k]):
                twins = [j for j in earlier[1:] if _is_singular(information, [-1, j, k])]
                cause = joined([repr(self.names[j]) for j in twins or earlier[1:]])
            if cause:
                raise ValueError(
                    f"the variance of the random term {name!r} cannot be estimated, as it is "
                    f"confounded with {cause}: leave it out, or replicate its units"
                )
            earlier.append(k)


class Weighting:
    """The matrices R and S at one set of variance ratios.

    By Woodbury's identity R = R₀ + UUᵀD and S = S₀ − UUᵀ, where R₀ and S₀ are what C alone would
    give.
    """

    def __init__(self, terms: RandomTerms, ratios: Sequence[float] | Array) -> None:
        """Invert the small blocks of I + D^½ C D^½, and find the correction U of low rank."""
        self._terms = terms
        self._members = terms.members
        self.diagonal = np.asarray(ratios)[terms.term_of]  # D
        self.log_determinant = 0.0  # of I + AD
        self._r0: list[Array] = []
        self._s0: list[Array] = []
        for block, ratio in zip(
            terms.blocks, rows_by_group(terms.blocks, self.diagonal), strict=True
        ):
            roots = np.sqrt(np.maximum(ratio, _NO_RATIO))
            rows, columns = roots[:, :, None], roots[:, None, :]
            inverse, log_determinant = inverses(np.eye(block.shape[1]) + block * rows * columns)
            self.log_determinant += log_determinant
            self._r0.append(inverse * (columns / rows))
            # S₀ is D^−½ (I − inverse) D^−½, whose diagonal would cancel, and is taken from R₀C.
            self._s0.append(inverse / -rows / columns)
            np.einsum("gii->gi", self._s0[-1])[:] = np.einsum("gik,gik->gi", self._r0[-1], block)
        low_rank = terms.low_rank
        moved = block_product(self._r0, low_rank)
        factor = np.linalg.cholesky(
            np.eye(low_rank.shape[1]) - low_rank.T @ (self.diagonal[:, None] * moved)
        )
        self.log_determinant += 2 * np.log(np.diag(factor)).sum()
        self._u = moved @ np.linalg.inv(factor).T

    def r_times(self, columns: Array) -> Array:
        """Return R times those columns, which are [unit, column]."""
        result: Array = block_product(self._r0, columns) + self._u @ (
            self._u.T * self.diagonal @ columns
        )
        return result

    def s_forms(self, columns: Array) -> Array:
        """Return XₖᵀSₖₗXₗ as [k, l, column, column], where Xₖ has term k's rows."""
        by_s0 = self._s0_forms(columns)
        by_u = [self._u[k].T @ columns[k] for k in self._members]
        result: Array = by_s0 - np.array([[a.T @ b for b in by_u] for a in by_u])
        return result

    def information(self) -> Array:
        """Return the REML information, ½ tr(P Gₖ P Gₗ).

        Its last row is for a factor on the whole of V.
        """
        in_term = np.eye(len(self._members))[self._terms.term_of]
        squares = in_term.T @ block_product([s0**2 for s0 in self._s0], in_term)
        grams = np.array([self._u[k].T @ self._u[k] for k in self._members])
        squares += np.einsum("kij,lij->kl", grams, grams)
        squares -= 2 * np.einsum("klii->kl", self._s0_forms(self._u))
        diagonal = [np.einsum("gii->gi", s0).ravel() for s0 in self._s0]
        traces = np.concatenate(diagonal) @ in_term - np.einsum("kii->k", grams)
        return np.asarray(np.block([[squares, traces[:, None]], [traces, self._terms.df]]) / 2)

    def precision(self) -> Precision:
        """Return what Kenward and Roger's method needs to know of the cell means."""
        sums = self._terms.sums
        root = self._terms.means.root
        weighted = self.r_times(sums)  # Zᵀ of the generalised least squares weights
        slopes = np.array([weighted[k].T @ weighted[k] for k in self._members])
        products = self.s_forms(weighted)
        return Precision(
            covariance=root @ root.T + sums.T * self.diagonal @ weighted,
            information=self.information(),
            slopes_of=lambda rows: quadratic_forms(rows, slopes),
            correction=lambda w: 2 * np.tensordot(w, products, 2),
        )

    def _s0_forms(self, columns: Array) -> Array:
        """Return the same as `s_forms`, but for S₀."""
        if len(self._members) == 1:
            return (columns.T @ block_product(self._s0, columns))[None, None]
        terms = range(len(self._members))
        moved = (
            block_product(self._s0, columns * (self._terms.term_of == k)[:, None]) for k in terms
        )
        forms = [[columns[k].T @ right[k] for k in self._members] for right in moved]
        return np.swapaxes(forms, 0, 1)


def _is_singular(information: Array, among: list[int]) -> bool:
    """Return whether the information on those parameters alone is singular."""
    part = information[np.ix_(among, among)]
    scale = np.diag(part) ** -0.5
    return bool(np.linalg.eigvalsh(part * scale * scale[:, None])[0] <= _CONFOUNDED)
