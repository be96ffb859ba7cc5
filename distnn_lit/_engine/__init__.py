"""What makes the lessons' algorithms fast and exact. It imports nothing else of ours."""
