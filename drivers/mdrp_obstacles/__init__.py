"""Methods for the mothership among obstacles."""
