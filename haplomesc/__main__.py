"""``python -m haplomesc``."""

from haplomesc.cli import main

if __name__ == "__main__":
    main()
