"""Drop size distributions from Z and ZDR: use `methods`."""
