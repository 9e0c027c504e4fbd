"""Commands, plots and the paper's experiments."""
