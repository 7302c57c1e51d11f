"""Orbits, the fit of their ballistic coefficients, and predictions of their decay."""
