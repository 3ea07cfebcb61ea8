"""Try a formulation on many tiny instances, and shrink one on which it is wrong."""
