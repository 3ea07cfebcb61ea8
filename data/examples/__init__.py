"""Small instances made by `truckdrone generate`."""
