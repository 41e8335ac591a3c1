"""Great circles: the exact method for one beam from a codebook, on a Gaussian channel.

A slow channel seldom changes its best codeword, so the changes are sampled directly.

1. On the circle H₀·cos θ + H₁·sin θ through two independent channels, any two points φ apart are a
   pair of channels with the correlation cos φ.
2. `tracing` splits the circle exactly into arcs of constant state.
3. `transitions` overlaps the arcs with themselves, shifted by φ = arccos|ρ(τ)|. That is the joint
   law of two states τ samples apart.
4. `scores` tabulates the true throughput against φ.
"""
