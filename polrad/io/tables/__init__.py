"""The small files that users bring: `gauges`, `basins`, `sounding`, `memberships`, `config`."""
