"""Leave-one-out losses, and the thresholds that minimise them."""
