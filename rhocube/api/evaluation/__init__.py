"""The one way into a model: its options, the settings, spans of time and warnings."""
