"""What a user's own channel series shows."""
