"""What each gate holds: `hail`, and the `fuzzy` classes."""
