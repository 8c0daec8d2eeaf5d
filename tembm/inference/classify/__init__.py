"""The test behind `classify`."""
