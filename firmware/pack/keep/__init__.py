"""The master's stored records: its settings and its journal."""
