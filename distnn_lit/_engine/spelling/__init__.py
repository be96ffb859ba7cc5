"""What the numbers, dates and labels that people write mean, and how they sort."""
