"""The power path: contactors, the limits for charger and load, heater and cooler."""
