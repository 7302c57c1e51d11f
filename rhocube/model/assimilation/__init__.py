"""Corrects the calibrated model by the drag that satellites felt. This is rhocube's addition."""
