"""What the surgical team sees: the live page, and tables in the terminal."""
