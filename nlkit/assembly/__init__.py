"""From links to waves: models, the link table, bands, modes, complex roots and `Lattice`."""
