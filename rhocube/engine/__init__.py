"""A model joined to stored data: evaluation, lazy arrays, tracks and export."""
