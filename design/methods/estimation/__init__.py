"""State estimation on the device, by extended Kalman filters."""
