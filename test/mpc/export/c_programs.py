"""Controllers to export, and a shell to build them in."""

import subprocess

import numpy as np
from core_systems import case_study, centred_box, sliding_mass

from rigid_tube_mpc.mpc import TubeMPC

STRICT = "-Wall -Wextra -pedantic -Werror -Wshadow -Wconversion -Wdouble-promotion"


def follower(**options):
    return TubeMPC(*case_study(), **options)


def cart(**options):
    system = sliding_mass(position=30.0, speed=1.0, force=2.0)
    return TubeMPC(system, centred_box([0.5]), np.eye(2), 0.1, 10, track=[[1, 0]], **options)


def shell(command, folder):
    done = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout
