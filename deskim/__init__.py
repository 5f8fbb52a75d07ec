"""Exact, event-driven collisions among many bodies on Kepler orbits."""
