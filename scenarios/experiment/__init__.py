"""Options, on days, with repeats: the jobs, their runner, and what they come to."""
