"""Solar and geomagnetic indices, from the providers' values to the models' drivers."""
