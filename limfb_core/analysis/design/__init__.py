"""From requirements to a design: its period, its limits, what would help, and what is cheapest."""
