"""Pictures, drawn without a display: make one with `sweep`, `diagnostics` or `maps`, and save it
with `figure`.
"""
