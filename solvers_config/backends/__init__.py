"""One module per solver. Each imports its solver's package only when it is used."""
