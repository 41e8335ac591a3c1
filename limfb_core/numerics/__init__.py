"""Arrays, standard errors, and the compiling of numba's kernels."""
