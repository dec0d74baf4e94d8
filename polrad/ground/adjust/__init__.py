"""Totals adjusted to rain gauges: use `run`.

`screen` finds faulty gauges, `bias` the mean-field bias, and `kriging` the rest of the radar's
error, from the `patterns` of its field. Each answers at once for every *view* of the network:
view i is the network without gauge i, and the last view is the whole of it. So the score at gauges
left out is that of real runs without them, at little more than the cost of one run.
"""
