"""The cells' voltages as a witness to the current. See docs/internals/wrong-sensors.md."""
