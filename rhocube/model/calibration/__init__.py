"""GOST 2004 matched to measured densities, as its clause A.4 expects."""
