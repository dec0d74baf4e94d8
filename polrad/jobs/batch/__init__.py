"""A job over many files: finding them (`inputs`, `plan`), workers (`run`) and `report`."""
