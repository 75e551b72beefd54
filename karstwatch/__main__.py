"""`python -m karstwatch`."""

from karstwatch.cli import main

main()
