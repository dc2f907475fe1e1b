"""From targets to stiffnesses. Read `newton` first: it is the paper's method, and the rest builds on it."""
