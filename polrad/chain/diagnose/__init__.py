"""The steps that need the whole volume. `diagnosis` runs them."""
