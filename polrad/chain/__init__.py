"""The order of the steps: a `Volume` and values in, fields out. Use `run`."""
