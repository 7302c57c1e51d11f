"""The public functions: they check arguments, find indices and label results."""
