"""Products on disk or S3: a Zarr store, Parquet tables, and a record of each day."""
