"""What Z and ZDR lose on the way: polrad's own `losses`, or the `classic` ones."""
