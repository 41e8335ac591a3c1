"""Plots are plain dicts in Plotly's format, a hundred times quicker to build than go.Figure."""
