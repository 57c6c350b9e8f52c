"""Links that send one demand at a time: schedules, their allocation, and their search."""
