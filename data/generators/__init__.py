"""Seeded generators: `generate(rng, customers, *, options...) -> Sites`."""
