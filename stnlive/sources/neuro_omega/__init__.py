"""The live Neuro Omega source. It only reads from the device, and imports no analysis code."""
