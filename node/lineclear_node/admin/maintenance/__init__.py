"""Keeping a station's records for years: backup, recovery after a loss, and lawful destruction."""
