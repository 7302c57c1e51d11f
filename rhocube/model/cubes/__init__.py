"""Grids of density: their axes, interpolation, statistics and physical bounds."""
