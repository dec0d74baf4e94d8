"""Any file's bytes: fetched (`remote`), unpacked, opened (`netcdf`) and replaced (`atomic`)."""
