"""IEC 61850 over MMS. The only folder that imports open61850."""
