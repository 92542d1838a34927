"""The few things that every package may use: errors, array types, masks and the atomic write."""
