"""Exact, event-driven collisions among many bodies on Kepler orbits.

The names in `__all__` are the public API, with those of `deskim.handlers` and
`deskim.populations`. Every other module is private and may change.
"""

from typing import TYPE_CHECKING

import lazy_loader

from deskim._version import __version__ as __version__

if not TYPE_CHECKING:
    # __init__.pyi lists the names. They load on first use, as numba is slow to import.
    __getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
