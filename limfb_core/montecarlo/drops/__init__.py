"""Monte Carlo drops: the method that serves every link."""
