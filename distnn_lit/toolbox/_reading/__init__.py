"""The steps from a file to clean columns of labels, numbers and dates."""
