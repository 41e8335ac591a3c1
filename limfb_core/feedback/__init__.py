"""What is reported: channels in, precoders and bits out."""
