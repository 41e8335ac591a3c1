"""What the receiver makes of its pilots: channel estimates, and predictions from them."""
