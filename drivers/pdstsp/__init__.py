"""Methods for the PDSTSP."""
