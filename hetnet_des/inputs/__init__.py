"""Reading users' files, with errors that name the file, line and key."""
