"""Maps in, maps out, and no file opened.

`passes` makes a volume's maps from its `tilts` and their `looks`, down the `profile` or by the
`lowest` gate. `series` and `accumulate` sum such maps, `between` scans along the `motion`. `raster`
puts them on pixels, and `basins` and `scores` give basin means and scores against gauges.
"""
