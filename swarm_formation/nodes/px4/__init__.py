"""What `px4_bridge` and its launch file need from ROS and this computer. Start at `setup.py`."""
