"""Weather or not: `votes` decides, and `second_trip` flags overlaid echo."""
