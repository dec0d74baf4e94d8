"""The steps that make one sweep's fields, given the `Diagnosis`."""
