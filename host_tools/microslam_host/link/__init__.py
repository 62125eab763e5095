"""The host end of the link."""
