"""A robot for a script on the host: over a cable, over Wi-Fi, through a viewer, or simulated."""

from microslam_host.client.map import Map
from microslam_host.client.robot import Robot, connect
from microslam_host.client.session import RobotError
from microslam_host.client.virtual import simulate
from microslam_host.mapping.places import Place

__all__ = ["Map", "Place", "Robot", "RobotError", "connect", "simulate"]
