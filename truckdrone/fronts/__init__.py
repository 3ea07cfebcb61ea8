"""The trade-off between two objectives."""
