"""Tracks, reference frames, interpolation of states, and means over orbits."""
