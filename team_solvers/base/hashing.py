"""Hashes for kernels. Their arithmetic wraps at 64 bits."""

from __future__ import annotations

import numpy as np

from team_solvers.base.compiled import int64, lean_kernel


@lean_kernel
def scramble(number: int) -> int:
    """Returns a hash of one number. The sum of its members' hashes is the hash of a set."""
    mixed = (int64(number) + 1) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D


@lean_kernel
def first_place(one: int, other: int, size: int) -> int:
    """Returns where to start looking for a pair in a table whose size is a power of two."""
    return ((int64(one) * 0x2545F4914F6CDD1D + other) * 0x5851F42D4C957F2D >> 28) & (size - 1)


@lean_kernel
def uniform(draw: int, salt: int) -> float:
    """Returns a number in [0, 1), by the finaliser of SplitMix64."""
    mixed = np.uint64(draw) + np.uint64(salt + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
