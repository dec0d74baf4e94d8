"""Fields written safely into a volume's file: use `write`, `destination` and `stamp`."""
