"""What cells say: numbers, units, dates and outcomes."""
