"""What the follower's settings leave of each constraint, and what to change."""
