"""Setting a railway up: its files, folders and credentials."""
