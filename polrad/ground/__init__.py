"""Maps in, maps out, and no file opened.

`tilts` and `lowest` make a volume's ground map, `series` and `accumulate` sum such maps, `raster`
puts them on pixels, and `basins` and `scores` give basin means and scores against gauges.
"""
