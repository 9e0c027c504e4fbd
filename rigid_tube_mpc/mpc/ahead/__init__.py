"""Planning under limits that differ from step to step."""
