"""One map from several radars: `radars` sorts the inputs, a worker makes each radar's `tiles`,
and `write` blends them."""
