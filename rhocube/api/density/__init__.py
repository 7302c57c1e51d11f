"""Density at points, in cubes, in the virtual cube and in a propagator."""
