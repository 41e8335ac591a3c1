"""The CSI reports and their codebooks: channels in, precoders and bits out."""
