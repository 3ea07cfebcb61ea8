"""Brute force and small instances, which share no code with what they test."""
