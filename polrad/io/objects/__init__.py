"""Volumes in memory: a Py-ART Radar or an xradar DataTree as a Scan, and again with a result."""
