"""Great circles: the exact method for one beam from a codebook, on a Gaussian channel."""
