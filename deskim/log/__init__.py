"""The event log: writing, reading, replay and verification."""
