"""Last stage: the columns as a log of measurements, or as a meter's energy by the quarter-hour."""
