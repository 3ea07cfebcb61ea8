"""Readers, writers, seeded generators and small generated examples."""
