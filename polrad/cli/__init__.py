"""A thin module per command: options, usage checks and printing. No science, no file formats.

Commands share `options`, `running.Run` and `console`, and import a heavy job only when they run.
"""
