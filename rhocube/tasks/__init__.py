"""Prefect tasks: thin units of retry and parallel work."""
