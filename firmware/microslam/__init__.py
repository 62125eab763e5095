"""SLAM for microcontrollers. `microslam.app.robot.Robot` is the way in."""
