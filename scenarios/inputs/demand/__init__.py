"""The request table, and the bookings that it holds for each day."""
