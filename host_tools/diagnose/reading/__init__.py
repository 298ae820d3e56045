"""Any BMS's files, as one stream of rows."""
