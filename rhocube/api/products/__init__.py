"""Opening, sampling and exporting stored products."""
