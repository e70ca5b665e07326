"""DNP3 over TCP. The only folder that imports py1815."""
