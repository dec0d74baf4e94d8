"""From rain rates to what people act on: ground maps, totals, basin means and gauge scores."""
