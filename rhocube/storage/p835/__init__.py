"""The ERA5 maps of ITU-R P.835-7, Annex 3.

xarray imports this package whenever it opens any dataset, so nothing is imported here.
"""
