"""Great circles: the exact method for one beam from a list, on a Gaussian channel."""
