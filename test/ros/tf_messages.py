"""`tf2_msgs/TFMessage`. It has no wheel, so where it is absent its one field is generated here."""

import ctypes
import importlib.util
import os
import subprocess
import sys

PROJECT = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3"><name>tf2_msgs</name><version>0.0.0</version>
        <description>For a test</description><license>Apache-2.0</license>
        <maintainer email="nobody@example.com">A test</maintainer>
        <member_of_group>rosidl_interface_packages</member_of_group></package>""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
        project(tf2_msgs)
        find_package(ament_cmake REQUIRED)
        find_package(geometry_msgs REQUIRED)
        find_package(rosidl_default_generators REQUIRED)
        rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
        ament_package()""",
}


def provide(folder, monkeypatch):
    """Make the package importable, here and in the processes that are started from now on."""
    if importlib.util.find_spec("tf2_msgs"):
        return
    (folder / "msg").mkdir(parents=True)
    for name, text in PROJECT.items():
        (folder / name).write_text(text)
    options = [f"-DPython3_EXECUTABLE={sys.executable}", f"-DCMAKE_INSTALL_PREFIX={folder}/out"]
    for command in (
        ["-B", "build", "-DBUILD_TESTING=OFF", *options],
        ["--build", "build", "--parallel", "2", "--target", "install"],
    ):
        subprocess.run(["cmake", *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    modules = next((folder / "out").glob("**/*-packages"))
    monkeypatch.syspath_prepend(modules)
    monkeypatch.setenv("PYTHONPATH", str(modules), os.pathsep)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(folder / "out" / "lib"), os.pathsep)
    # This process has read its library path already. The build's own copies find each other.
    for library in (folder / "build").glob("libtf2_msgs_*.so"):
        ctypes.CDLL(str(library))
