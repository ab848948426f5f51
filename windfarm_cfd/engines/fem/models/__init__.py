"""The flow equations, their boundary conditions, and the rotors in them."""
