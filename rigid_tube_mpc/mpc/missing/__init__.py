"""The observer and the margins while measurements are missing."""
