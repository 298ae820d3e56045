"""`--mqtt`: a live pack in Home Assistant. docs/home-assistant.md describes it.

The board's thread runs `Publisher`, `Counters` and `Limits`, and never touches the network.
A second thread runs a `Conversation` on each `Connection`. Between them lies an `Outbox`.
"""
