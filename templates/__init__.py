"""What people edit for looks."""
