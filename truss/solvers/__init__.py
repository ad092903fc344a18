"""The linear and the nonlinear solver, and the choice between them."""
