"""The `dadee` command's flags, and what its subcommands share."""
