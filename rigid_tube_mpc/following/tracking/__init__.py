"""From readings to an estimate: the ego with its drive, and the table of tracks."""
