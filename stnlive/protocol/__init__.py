"""Messages, their encoding, and both ends of the wire."""
