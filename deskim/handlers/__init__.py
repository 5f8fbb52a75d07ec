"""What a collision does. The built-in handlers use the same door as a user's."""

from deskim.handlers.breakup import Breakup
from deskim.handlers.simple import merge, pass_through

__all__ = ["Breakup", "merge", "pass_through"]
