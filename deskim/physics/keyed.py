"""Random draws keyed by what they are for, so that no draw depends on an earlier one."""

import hashlib

import numpy as np

from deskim.physics.jit import internal, kernel
from deskim.physics.vectors import Floats, Ints


def key(seed: int, purpose: str, *parts: int | float | str) -> int:
    """A 63-bit key. The parts must be plain Python values."""
    digest = hashlib.blake2b(repr((seed, purpose, *parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def generator(seed: int, purpose: str, *parts: int | float | str) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(key(seed, purpose, *parts)))


def uniform(seed: int, purpose: str, *parts: int | float | str) -> float:
    """One draw from [0, 1)."""
    return (key(seed, purpose, *parts) >> 10) / 2**53


@internal
def mixed(base: int, part: int) -> int:
    """A new key from a key and a number, by the SplitMix64 finaliser (Steele et al. 2014)."""
    bits = np.uint64(base) + (np.uint64(part) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@internal
def unit(bits: int) -> float:
    """A key as a number in (0, 1)."""
    return ((bits >> 11) + 0.5) / 2.0**52


@kernel
def uniform_by_id(base: int, ids: Ints) -> Floats:
    """One draw for each id, whatever other ids there are."""
    draws = np.empty(len(ids))
    for k in range(len(ids)):
        draws[k] = unit(mixed(base, ids[k]))
    return draws
