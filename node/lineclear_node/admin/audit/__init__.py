"""The audit, its report and the exports. All of it works offline, from the Inspector's public key."""
