"""E-dReg's API: the platform's side of it, and checks 2.4 and 4.7 to 4.10."""
