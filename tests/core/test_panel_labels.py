"""Subjects may be labelled by anything that NumPy can sort."""

import numpy as np
import pytest

from blockel.arrays import Panel


@pytest.mark.parametrize(
    "labels",
    [
        np.array([(0, 1), (1, 0)], "i4,i4"),
        np.array([b"a", b"b"]),
        np.array(["a", "b"], object),
        np.array(["2019-01-01", "2020-01-01"], "M8[D]"),
        np.array([False, True]),
    ],
    ids=["records", "bytes", "objects", "dates", "flags"],
)
@pytest.mark.parametrize(("codes", "order"), [([0, 1, 1], [0, 1, 2]), ([1, 1, 0], [2, 0, 1])])
def test_rows_are_sorted_by_any_kind_of_label(labels, codes, order):
    panel = Panel.from_arrays([0, 1, 2], [0, 1, 0], [3, 1, 2], labels[codes])
    assert panel.response.tolist() == panel.order.tolist() == order
    assert panel.starts.tolist() == [0, 1, 3]
