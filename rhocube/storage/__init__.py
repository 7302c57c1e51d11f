"""What lives under the data root: the index store, products and P.835 maps."""
