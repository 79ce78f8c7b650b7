"""Planning for routes that have begun, as a dispatcher has to."""
