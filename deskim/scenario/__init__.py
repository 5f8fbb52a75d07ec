"""Scenario files: their keys, and how they become simulations."""
