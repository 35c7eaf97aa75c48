"""Where the loop begins."""
