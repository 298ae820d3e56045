"""One user's programs share a board: the one that holds its port relays for its guests."""
