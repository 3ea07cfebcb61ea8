"""The search for a variant of a routing problem, which needs only its objective and its rules."""
