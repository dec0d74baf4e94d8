"""What a series of volumes tells about one radar, and what that means for the next volume.

`memory` adds up what each volume shows. From the sums, `clutter` finds fixed echo and `blockage`
the sectors that cast `shadows`. `history` follows the biases through time. All maps are on `cells`.
"""
