"""Maps of rain as CF netCDF and GeoTIFF: use `files`.

`foreign` reads the CF grids of other programs, and `spool` keeps maps during a run.
"""
