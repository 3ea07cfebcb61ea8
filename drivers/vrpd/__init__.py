"""Methods for the VRPD. Its search and its models also serve the HTDD."""
