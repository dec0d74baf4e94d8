"""What each command does: read all the inputs, compute, write. No Click and no printing.

There is a module per job. They share `loading`, `side_files`, and `batch` for many volumes.
"""
