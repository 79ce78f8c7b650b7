"""The questions that a scenario can be asked. Each is an experiment, with a view of its result."""
