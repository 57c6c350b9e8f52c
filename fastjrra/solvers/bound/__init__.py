"""`--certify`: a lower bound on the cost of every plan."""
