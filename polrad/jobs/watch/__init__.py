"""`polrad watch`: volumes are processed as they arrive, by workers that stay warm.

`folder` tells which files have arrived, `parts` joins them into volumes, and `backlog` orders the
work. `watcher` runs the loop and decides what a failure means. `work` is what its workers do.
`upkeep` keeps the site file and the rolling `total` up to date, in a worker of its own.

Nothing is saved but the outputs. Each records what it was made from, so a restart loses nothing.
"""
