"""The page over a folder of past cases, on which a rater marks the borders."""
