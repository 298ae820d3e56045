"""From readings to faults, and from faults to their effects."""
