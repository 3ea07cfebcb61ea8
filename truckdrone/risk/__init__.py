"""How a plan stands up to traffic and wind."""
