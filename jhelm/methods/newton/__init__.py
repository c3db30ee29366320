"""The mapped finite-difference equations, solved to convergence."""
