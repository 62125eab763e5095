"""The filters. No I/O and no clock."""
