"""Puts actuator disks and lines into the flow."""
