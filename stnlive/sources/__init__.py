"""The programs that send signal to the service: the Neuro Omega bridge, LSL and file replay."""
