"""Judges a pack from any log."""
