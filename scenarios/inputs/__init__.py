"""Settings and tables become a `Scenario`."""
