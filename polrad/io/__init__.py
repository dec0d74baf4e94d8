"""The only code that opens a file.

`radar` reads volumes and `store` writes into them; `maps` and `tables` do both for maps and side
files. `files` and `text` serve them all.
"""
