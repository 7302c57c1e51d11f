"""Array checks, and arithmetic that gives the same bits on every machine."""
