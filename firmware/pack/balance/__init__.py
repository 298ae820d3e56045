"""When to balance, and one strategy for each kind of balancing hardware."""
