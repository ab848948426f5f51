"""The inflow, the wind rose and the flow cases."""
