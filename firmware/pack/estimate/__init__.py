"""State of charge and health, for the pack and for each cell. See docs/internals/estimation.md."""
