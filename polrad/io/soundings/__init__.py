"""Temperature soundings: a module per format, and `files`, which picks those for a volume."""
