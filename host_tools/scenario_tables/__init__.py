"""Reads the tables that make a pack file a scenario. `host_tools.scenario` puts them together."""
