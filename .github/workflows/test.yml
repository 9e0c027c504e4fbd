name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  wheels:
    name: scripts/test, on ROS 2 from wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: command -v clang-tidy || sudo apt-get install -y clang-tidy
      - run: scripts/test

  colcon:
    name: colcon on ${{ matrix.distro }}, with the launch tests and the other stacks' messages
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
      ROS_LOCALHOST_ONLY: ${{ matrix.distro == 'humble' && '1' || '' }}
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/rigid_tube_mpc
      - name: Install
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          apt-get update
          apt-get install -y python3-dev python3-venv
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install -y --from-paths src --ignore-src --skip-keys rviz2
          python3 -m venv --system-site-packages venv
          touch venv/COLCON_IGNORE
          # This keeps Jazzy's NumPy, and replaces Humble's, which is too old for SciPy.
          venv/bin/pip install "numpy<2" -r src/rigid_tube_mpc/requirements.txt \
            -r src/rigid_tube_mpc/scripts/requirements/tools.txt
      - name: Build
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          source venv/bin/activate
          python -m colcon build --packages-select rigid_tube_mpc
      - name: Test
        run: |
          source venv/bin/activate
          source install/setup.bash
          # Without these, the tests that this job is for would skip.
          command -v ros2
          python -c 'import launch_testing, ackermann_msgs, autoware_planning_msgs, derived_object_msgs, radar_msgs, tf2_ros, vision_msgs'
          python -m pytest src/rigid_tube_mpc/test/ros
