"""What all routing problems share: the table of algorithms, and the choice among them."""
