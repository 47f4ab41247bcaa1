"""Kernels share a process, and so a table of symbols, with whatever else Numba compiles."""

import numba
import numpy as np

from sickbay.compiled.jit import kernel, routine


@routine
def halved(unused, number):
    return number / 2


def test_a_kernel_s_copy_of_a_routine_is_not_called_by_other_code():
    @kernel
    def halve_all(numbers):
        for k in range(len(numbers)):
            numbers[k] = halved(1.0, numbers[k])  # LLVM drops the unused argument from this copy

    numbers = np.array([6.0])
    halve_all(numbers)
    assert numbers[0] == 3
    assert numba.njit(lambda number: halved(1.0, number))(10.0) == 5
