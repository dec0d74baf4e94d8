"""ODIM HDF5, by the OPERA information model, versions 2.0 to 2.4."""
