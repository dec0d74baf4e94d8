"""The vertical profile of Z, and how it carries each gate's rain down to the ground.

`shapes` has the typical profiles and what a beam sees of one. `survey` compares the tilts of a
volume, for each kind of rain that `convection` tells apart, and `fit` finds the profile that
explains their ratios. `descent` makes the map, and `steady` lets a series smooth the profile.
"""
