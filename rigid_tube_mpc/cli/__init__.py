"""Commands, plots and the paper's experiments."""

from .. import moved  # noqa: F401
