"""Good answers, found fast and without proof."""
