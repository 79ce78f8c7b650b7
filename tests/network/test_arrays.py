import numpy as np

from network.basics.arrays import borderable, bordered


def test_a_border_is_added_without_a_copy_only_where_it_is_there_already():
    square = borderable(2)
    square[:] = [[0, 1], [2, 0]]
    expected = [[0, 1, 0], [2, 0, 0], [0, 0, 0]]
    assert bordered(square).tolist() == expected
    assert np.shares_memory(bordered(square), square)
    assert (
        bordered(np.array([[0.0, 1, 9], [2, 0, 9], [9, 9, 9]])[:2, :2]).tolist()
        == expected
    )
    assert bordered(square.T).T.tolist() == expected
