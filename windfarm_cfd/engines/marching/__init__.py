"""Steady RANS for whole farms: the flow is marched down the wind, under an elliptic pressure."""
