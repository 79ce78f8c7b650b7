"""A log of actual times: screening it, fitting to it, and predicting it."""
