"""Catalogues and tables in, tables out."""

from deskim.formats.body_table import write_bodies
from deskim.formats.reading import newest_epoch, read_bodies

__all__ = ["newest_epoch", "read_bodies", "write_bodies"]
