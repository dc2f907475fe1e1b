"""Proofs that no lattice meets the targets.

contradictions  targets that no lattice of any order could meet
certificate     when linear inequalities have no solution
fences          such inequalities, around the equations of springs and of beams
search          dividing the fenced boxes until none is left
"""
