"""Users' arguments as arrays."""

import pickle

import numpy as np
import pytest

from rigid_tube_mpc.arrays import as_state


def test_a_state_from_unpickled_matrices_is_not_copied():
    # Such an array's dtype equals float64, but is another object.
    unpickled = pickle.loads(pickle.dumps(np.eye(2)))
    for x in unpickled[0], unpickled @ unpickled[0], np.ones(2):
        assert as_state(x, (2,)) is x


def test_a_state_of_another_type_or_byte_order_is_converted():
    for dtype in np.float32, np.int64, np.dtype(float).newbyteorder():
        state = as_state(np.array([1, 2], dtype), (2,))
        assert (state.dtype, *state) == (np.float64, 1, 2)


def test_an_integer_beyond_any_float_is_named():
    with pytest.raises(ValueError, match="x: expected real numbers"):
        as_state([10**400], (1,))
