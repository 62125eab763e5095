"""The robot as a vacuum in Home Assistant, by MQTT."""
