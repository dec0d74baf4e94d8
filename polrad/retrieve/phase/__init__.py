"""From measured ΦDP (`folds`, `system`) to KDP (`kdp`, or the classic `filters`)."""
