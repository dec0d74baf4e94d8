"""Rain rates: polrad's own `blend`, the named `estimators`, and `frozen` gates."""
