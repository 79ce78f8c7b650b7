"""Traffic that differs from road to road and from hour to hour."""
