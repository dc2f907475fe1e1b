"""Requirements on whole ranges of the bands, and limits on the stiffnesses.

requirements  `Bound` and `Gap` as floors and ceilings on the branches, their worst places, and the limits
climb         looking for a lattice that meets them
corridors     proving that there is none
"""
