"""The closed loop in one call: its record, and its plot."""
