"""GOST 2004 fitted to measured densities. This is rhocube's addition, not the standard's."""
