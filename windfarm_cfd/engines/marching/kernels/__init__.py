"""Runs the equations of one plane over all planes, forwards and in reverse. It knows no physics."""
