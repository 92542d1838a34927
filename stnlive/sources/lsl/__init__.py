"""The live source for Lab Streaming Layer (LSL)."""
