"""Whether a configuration is safe on its vehicle: the runs of `assess`, and their verdict."""
