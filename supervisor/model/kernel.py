"""Calls a CasADi function through fixed buffers, at a fiftieth of the cost of a plain call."""

import struct
from collections.abc import Callable, Sequence
from functools import partial

import casadi as ca
import numpy as np

from supervisor.model.state_space import Array


class Kernel:
    """Write `inputs` in place, call `run`, read `outputs`. Matrices are flat, column by column.

    Many kernels can share one function, but only within one thread. `arrays` are the inputs and
    then the outputs, for kernels that are to work on the same ones.
    """

    def __init__(self, function: ca.Function, arrays: Sequence[Array] = ()) -> None:
        patterns = [function.sparsity_in(i) for i in range(function.n_in())]
        patterns += [function.sparsity_out(i) for i in range(function.n_out())]
        if not all(pattern.is_dense() for pattern in patterns):
            raise ValueError(f"{function.name()} is sparse, which buffers would silently misplace")
        arrays = list(arrays) or [np.zeros(pattern.numel()) for pattern in patterns]
        self.inputs, self.outputs = arrays[: function.n_in()], arrays[function.n_in() :]
        self._function = function
        self._buffer, self.run = function.buffer()
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)

    def writer(self, index: int, count: int | None = None) -> Callable[..., None]:
        """A function that puts its arguments into an input, or into its first `count` places.

        For a few numbers it costs a third of what NumPy's assignment does.
        """
        array = self.inputs[index][:count]
        return partial(struct.Struct(f"{len(array)}d").pack_into, array.data, 0)
