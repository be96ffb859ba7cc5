"""Copies of the course: what they hold, and how they are brought up to date."""
