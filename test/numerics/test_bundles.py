from dataclasses import dataclass

import numpy as np
import pytest

from phdpmb_ros.filtering.poisson_approximation import as_poisson
from phdpmb_ros.numerics.numba_internals.bundles import Bundle
from phdpmb_ros.numerics.numba_internals.dispatch import jit
from phdpmb_ros.numerics.records import StateLayout, gaussian_type


@dataclass(frozen=True, eq=False)
class Table(Bundle):
    scale: float
    cells: np.ndarray
    row: int


def scaled_sum(table):
    total = 0.0
    for column in range(table.cells.shape[1]):
        total += table.cells[table.row, column]
    return table.scale * total + len(table.cells)


class NoStore:
    name = "none"

    def read(self, variant):
        return None

    def write(self, variant, data):
        pass


def test_a_kernel_reads_the_fields_of_a_bundle_and_of_its_changed_copy():
    read, table = jit(scaled_sum, NoStore()), Table(0.5, np.arange(6.0).reshape(2, 3), 1)
    changed = table.with_fields(cells=np.ones((5, 3)), row=4, scale=2.0)
    assert (read(table), read(changed)) == (8.0, 11.0)


def test_an_array_with_gaps_is_refused():
    whole = np.ones((4, 6))
    with pytest.raises(ValueError, match="cells is not contiguous"):
        Table(1.0, whole[:, ::2], 0)
    with pytest.raises(ValueError, match="cells is not contiguous"):
        Table(1.0, whole, 0).with_fields(cells=whole[::2])


def test_a_kernels_result_has_the_very_record_type_that_python_made():
    kind = gaussian_type(StateLayout(2))
    assert as_poisson(np.zeros(1, kind), 0, -1.0, 4.0).dtype is kind


def test_a_numpy_scalar_is_refused():
    with pytest.raises(TypeError, match="scale is a float64"):
        Table(np.float64(1.0), np.ones((4, 6)), 0)
