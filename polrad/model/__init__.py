"""The nouns that all other layers share: `volume`, `settings`, `products`, `result` and `maps`."""
