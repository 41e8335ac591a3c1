"""The Cell page: which CSI scheme to configure for a mix of users."""
