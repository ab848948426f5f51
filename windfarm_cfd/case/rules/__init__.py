"""What follows from a case's keys, what contradicts, and what is ignored."""
