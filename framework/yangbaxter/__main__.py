"""`python -m yangbaxter`, for an environment whose scripts are not on the path."""

from yangbaxter.cli import main

if __name__ == "__main__":
    main(prog_name="yangbaxter")
