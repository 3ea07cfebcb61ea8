"""Several trucks with drones: what the VRPD and the HTDD share."""
