"""What the surgical team sees: the live page, terminal tables, the report and Lead-OR."""
