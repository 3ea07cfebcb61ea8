"""What every method needs: its run, its result, and the ways to solve a model."""
