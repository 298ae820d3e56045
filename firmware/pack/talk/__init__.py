"""The host on USB and the inverter on CAN."""
