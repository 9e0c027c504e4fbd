"""The path ahead, each object's place on it, and which of them are in our way."""
