"""The lower atmosphere: ITU-R P.835-7 and GOST 4401-81."""
