"""`--format same`: adds a result's fields to an ODIM or CfRadial 2 file, a sweep at a time."""
