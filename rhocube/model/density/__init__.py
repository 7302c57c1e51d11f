"""The density models of the upper atmosphere."""
