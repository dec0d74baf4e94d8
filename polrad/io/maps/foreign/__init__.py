"""CF grids of rain that other programs wrote: `read` them, and `write` on the same grid."""
