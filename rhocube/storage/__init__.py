"""Everything that reads or writes bytes."""
