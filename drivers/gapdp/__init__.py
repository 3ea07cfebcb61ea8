"""Methods for the GAPDP. A tour is an array of stops, one per customer, without the depot."""
