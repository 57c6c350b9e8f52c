"""Planning for links that send one demand at a time."""
