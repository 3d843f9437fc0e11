"""The local HTTP API, and the service behind it that every face uses."""
