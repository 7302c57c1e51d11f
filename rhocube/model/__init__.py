"""The science: arrays in, arrays out. It reads no network, time or file but its tables."""
