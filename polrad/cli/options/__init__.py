"""The options that commands share (`shared`, `settings`), and `choose` to make `Settings`."""
