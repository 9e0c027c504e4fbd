"""`pip install` of the parts that need no ROS. colcon builds the package from CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")

setup(
    name="rigid_tube_mpc",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    long_description=(ROOT / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=[
        *find_packages(include=["rigid_tube_mpc", "rigid_tube_mpc.*"]),
        "rigid_tube_mpc.config",
        "rigid_tube_mpc.config.scenarios",
    ],
    package_dir={"rigid_tube_mpc.config": "config"},
    package_data={"": ["*.yaml", "py.typed"], "rigid_tube_mpc.mpc.export": ["*/*.[ch]", "*/*.txt"]},
    install_requires=(ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines(),
    extras_require={
        "cluster": ["dask[distributed]>=2024.1"],
        "peers": ["ampyc", "casadi", "do-mpc"],
        "sumo": ["eclipse-sumo", "libsumo"],
    },
    entry_points={"console_scripts": ["rigid-tube-mpc = rigid_tube_mpc.cli.main:main"]},
)
