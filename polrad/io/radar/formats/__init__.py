"""A module per format, each giving a `Scan`. Nothing else knows Py-ART or xradar."""
