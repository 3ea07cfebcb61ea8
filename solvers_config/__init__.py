"""Backends, their capabilities and their option profiles. Knows no routing problem."""
