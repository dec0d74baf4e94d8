"""Maps of rain as CF netCDF and GeoTIFF: use `files`."""
