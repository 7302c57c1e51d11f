"""Density along an orbit."""
