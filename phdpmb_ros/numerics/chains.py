"""Gaussian chains in information form, whose matrices are block-tridiagonal. Many chains are solved as one."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.batches import transposed


class Chain:
    """The Cholesky factor of a matrix with these (n, size, size) diagonal blocks, and those under them.

    Where one chain ends and the next begins, the block under the diagonal is zero; so is the last.
    """

    def __init__(self, diagonal: np.ndarray, under: np.ndarray) -> None:
        from scipy.linalg import cholesky_banded

        self._count, self._size = count, size = diagonal.shape[:2]
        self._columns = np.arange(size)
        self._rows = np.arange(2 * size)[:, None] + self._columns
        band = np.concatenate([diagonal, under, np.zeros_like(under)], axis=1)[:, self._rows, self._columns]
        self._band = cholesky_banded(
            band.swapaxes(0, 1).reshape(2 * size, count * size), lower=True, check_finite=False
        )
        self.log_determinants = 2 * np.log(self._band[0]).reshape(count, size).sum(axis=1)
        """Each block's share."""

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        from scipy.linalg import cho_solve_banded

        return cho_solve_banded((self._band, True), vectors.ravel(), check_finite=False).reshape(vectors.shape)

    def covariances(self, longest: int) -> np.ndarray:
        """The diagonal blocks of the inverse: P = C + G P' G^T from each chain's end, in doubling strides."""
        count, size = self._count, self._size
        factor = np.zeros((count, 3 * size, size))
        factor[:, self._rows, self._columns] = self._band.reshape(2 * size, count, size).swapaxes(0, 1)
        inverses = np.linalg.inv(transposed(factor[:, :size]))
        covariances, gains, stride = (
            inverses @ transposed(inverses),
            -inverses @ transposed(factor[:, size : 2 * size]),
            1,
        )
        while stride < longest:
            covariances[:-stride] += gains[:-stride] @ covariances[stride:] @ transposed(gains[:-stride])
            gains[:-stride], stride = gains[:-stride] @ gains[stride:], 2 * stride
        return covariances
