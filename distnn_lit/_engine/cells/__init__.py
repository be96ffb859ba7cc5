"""The samples of a matrix: how they are read in, stored, labelled and shown."""
