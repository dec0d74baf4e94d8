"""The small files that users bring: `gauges`, `basins`, `memberships` and `config`.

`output` gives records as CSV and JSON.
"""
