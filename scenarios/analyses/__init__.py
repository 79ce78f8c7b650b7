"""The questions that a scenario can be asked, one in each file."""
