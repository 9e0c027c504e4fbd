"""What comes in: readings, their streams, the schedule of the steps, and staleness."""
