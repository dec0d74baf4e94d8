"""CfRadial: version `one`, with all rays on one axis, and `two`, with a group for each sweep."""
