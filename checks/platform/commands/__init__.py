"""Tables 5 and 6: the platform's commands and notices."""
