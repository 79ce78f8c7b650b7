"""Where things are: locations, addresses, matrices and areas."""
