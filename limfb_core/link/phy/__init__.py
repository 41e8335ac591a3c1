"""The physical layer: from channels and precoders to SINR, and from SINR to a rate."""
