"""`python -m hetnet_des` is the `hetnet-des` command."""

from hetnet_des.cli import main

if __name__ == "__main__":
    main()
