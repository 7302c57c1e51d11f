"""The atmospheres of ITU-R P.835 and GOST 4401."""
