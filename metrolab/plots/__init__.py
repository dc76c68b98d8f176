"""Plots: free functions that draw on an optional `ax`."""
