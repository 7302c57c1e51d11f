"""Asking the providers, and taking files into the stores."""
