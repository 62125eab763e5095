"""Runs at power-up: map until Ctrl-C."""

from microslam.app.robot import Robot

Robot().run()
