"""Scores against observations, and calibration."""
