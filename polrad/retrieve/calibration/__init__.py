"""What the rain tells of the radar: biases of `dbz` and `zdr`, and `blockage`."""
