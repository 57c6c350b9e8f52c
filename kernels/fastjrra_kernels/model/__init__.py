"""The link's physics, and the delay and energy of a plan."""
