"""NEXRAD Level II: `read` takes what `messages` unpacks."""
