"""`python cli.py ...` in a checkout is `mtkit ...`."""

from mtkit.commands.main import main

if __name__ == "__main__":
    main()
