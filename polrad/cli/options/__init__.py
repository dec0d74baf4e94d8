"""Options: `shared` and `settings` declare them, `groups` heads them, `choose` makes Settings."""
