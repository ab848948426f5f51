"""Many flow cases of one design: sharing them out, warm starts, and annual energy."""
