"""The choice of a track and of a lead's depth: sides, regions and leads."""
