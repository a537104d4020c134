"""What `px4_bridge` and its launch file need from ROS and this computer.

Start at `setup.py`, which checks a scenario for both. The bridge adds the DDS link (`dds.py`) and
its service (`arm_service.py`). The launch file can start the agent and PX4's simulators
(`programs.py`).
"""
