"""The front end for Cellstack's own nodes: a DAC and comparators on each, on a daisy chain."""
