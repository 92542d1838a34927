"""The few small things that every package may use: errors, array types and masks."""
