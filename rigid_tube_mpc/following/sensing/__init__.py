"""From readings to one estimate of each car: admission, alignment and tracking."""
