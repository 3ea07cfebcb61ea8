"""Methods for the MVDRP."""
