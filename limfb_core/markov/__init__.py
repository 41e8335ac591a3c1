"""The paper's Markov chain with its outage, gain and compression, for links that have one."""
