"""The paper's results, as pure functions of a Markov chain."""
