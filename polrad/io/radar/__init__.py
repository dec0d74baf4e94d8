"""From radar files to a `Volume`: use `read`, and `merge` to sort files into volumes."""
