"""GTFS: reading a feed, what runs on a date, zones, and journeys by bus."""
