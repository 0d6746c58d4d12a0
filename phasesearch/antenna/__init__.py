"""Arrays and elements: what radiates, and its fields."""
