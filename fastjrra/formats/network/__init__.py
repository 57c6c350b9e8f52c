"""From records to nodes, links and demands."""
