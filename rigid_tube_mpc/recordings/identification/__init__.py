"""A car's dead time, lag and brakes, from a log of its commands and its speed."""
