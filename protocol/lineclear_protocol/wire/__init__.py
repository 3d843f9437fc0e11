"""The signed bytes: frames, entries, heartbeats and bodies."""
