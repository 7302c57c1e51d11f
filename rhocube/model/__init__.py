"""The science: arrays in, arrays out. No network, no clock, no files but coefficients."""
