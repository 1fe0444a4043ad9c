"""The subcommands of `uhecrfit`, one in each module."""
