"""Maths on floats and arrays. No SimPy, no I/O, and nothing else of deskim."""
