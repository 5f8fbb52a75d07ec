"""The SimPy actors, and the world that they act on."""
