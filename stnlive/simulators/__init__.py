"""Everything that stands in for a patient on the table."""
