"""Practice railways run as real processes: the demo and the drill."""
