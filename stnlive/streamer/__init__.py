"""The running service: the streamer at its centre, and the supervisor around its nodes."""
