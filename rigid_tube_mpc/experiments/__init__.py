"""The paper's experiments, one per file. Each has `run(study, runner) -> Section`."""

from . import (
    escape,
    feasibility,
    offline_area,
    online_area,
    own_gain,
    regions,
    timing,
    trajectories,
)

EXPERIMENTS = (
    regions.run,
    own_gain.run,
    offline_area.run,
    online_area.run,
    trajectories.run,
    feasibility.run,
    timing.run,
    escape.run,
)
