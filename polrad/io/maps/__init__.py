"""Maps of rain as CF netCDF and GeoTIFF: use `files`. `spool` keeps them during a run."""
