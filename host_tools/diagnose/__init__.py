"""Judges a pack from any log with time, current and each cell's voltage."""
