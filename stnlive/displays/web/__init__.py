"""The live page, and the web server behind it."""
