"""Packed echo `gates`, their `blocks` and `paths`, and the sums and fits along them."""
