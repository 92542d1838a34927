"""The case report: one printable HTML file, and a table of sites."""
