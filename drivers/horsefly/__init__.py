"""Methods for the Horsefly problem. They choose an order; the fixed-order model places it."""
