"""An example of a third party's check for mtkit."""
