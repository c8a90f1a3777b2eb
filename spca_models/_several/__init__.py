"""Sequential components, and components with disjoint supports."""
