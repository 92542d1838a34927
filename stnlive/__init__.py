"""Live borders of the subthalamic nucleus. Research use only."""

__version__ = "0.4.0.dev0"
