"""Table 4, criteria (5) and (6): the trading meter against the AMI meter."""
