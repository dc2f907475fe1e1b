"""Marks, panels and figures, and the matplotlib painter. Nothing here knows a lattice or a widget.

A `Panel` records marks. A `Figure` turns its panels into one `Frame`, which is all that a painter sees.
"""
