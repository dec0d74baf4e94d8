"""The melting `layer`: from `detection`, from `given` temperatures, or `assumed`."""
