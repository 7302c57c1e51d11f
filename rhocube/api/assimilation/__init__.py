"""The correction of `gost2004-assimilated`, from the stored observations."""
