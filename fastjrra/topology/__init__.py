"""Where nodes are, which can reach which, and random traffic between them."""
