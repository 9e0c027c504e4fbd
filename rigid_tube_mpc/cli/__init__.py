"""Commands, plots and the paper's experiments."""

from ..moved import keep_paths_in

keep_paths_in(__name__)
