"""The six ROS nodes, one to a file. Start at `formation_planner.py`.

A node only turns messages into calls and results into messages; the layers below decide.
`common/` holds what the nodes share, `px4/` the bridge's links, `launching/` what the launch files
share, and `sim/` runs the whole loop in one process.
"""
