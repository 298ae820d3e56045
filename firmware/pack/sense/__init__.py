"""What the master knows of the pack, and the seam behind which cells are measured."""
