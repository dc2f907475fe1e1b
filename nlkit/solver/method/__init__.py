"""The paper's method. Read it in this order:

targets            what is asked, and the conditions that it puts on the branches
newton             the iteration, with no stiffness below zero
equations          the conditions as residuals in beta, with their Jacobian; and what counts as solved
springs_and_beams  the same residuals in closed form, for the paper's two models
attempts           Newton from several starts, and tidying up after a success or a failure

A *link* is one spring or beam of order p. Throughout, `links` is a model's table of them (`assembly.links`),
and beta is (L,), one stiffness for each. The *ground* is any stiffness that beta does not scale.
A *cell* repeats several unlike nodes. A *frozen* wave decays at omega = 0: it is a static deformation.
K stands for M^(-1/2) K M^(-1/2), so the mass matrix is the identity and a mode Phi has length 1.
"""
